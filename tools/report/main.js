// Chooses the sections that the result calls for.

function sectionsOf(report) {
  const { result } = report;
  if (result.methods) {
    return comparisonSections(report);
  }
  return [result.steps ? timeSeriesSections(report) : pointDrawer(report)(result), agentSections(report)];
}

const shown = viewResult(JSON.parse(document.getElementById("result").textContent));
fill(document.querySelector("main"), {}, [summarySection(shown)]);
fill(document.querySelector("main"), {}, [
  sectionsOf(shown), html("footer", {}, `Solved by Tieline ${shown.result.tieline_version}`)]);
document.addEventListener("pointermove", showTip);
document.addEventListener("pointerdown", showTip);
