// A radial feeder as a single-line diagram: its longest path level, and each lateral in a lane.

function growTree(graph, node, parent) {
  const children = [...graph[node].keys()].filter((next) => next !== parent)
    .map((next) => growTree(graph, next, node)).sort((a, b) => b.reach - a.reach);
  return { node, children, reach: 1 + (children[0]?.reach ?? 0) };
}

// Laterals are placed from the far end back, each outside all that is under it, so none cross.
function placeAsDiagram(graph) {
  const places = [];
  const outermost = new Map([[-1, []], [1, []]]);
  const freeLane = (side, column, tree) =>
    1 + Math.max(0, extent(outermost.get(side).slice(column, column + tree.reach + 1))[1]);

  function placePath(tree, column, side, lane) {
    places[tree.node] = { x: column, y: side * lane };
    if (side) {
      outermost.get(side)[column] = lane;
    }
    const [ahead, ...laterals] = tree.children;
    if (ahead) {
      placePath(ahead, column + 1, side, lane);
    }
    for (const lateral of laterals.reverse()) {
      const chosen = side || (freeLane(-1, column, lateral) < freeLane(1, column, lateral) ? -1 : 1);
      const next = freeLane(chosen, column, lateral);
      outermost.get(chosen)[column] = next;
      placePath(lateral, column + 1, chosen, next);
    }
  }

  placePath(growTree(graph, 0, -1), 0, 0, 0);
  return places;
}
