// Any grid, placed so that distances on the page follow those along its branches. Each step moves
// one pair of buses towards their distance. Far buses are stood in for by a few pivots, so the work
// grows with the number of buses and not with its square.

// More of each gives a truer picture, and a page that takes longer to open.
const PIVOTS = 120;
const NEAR = 24;
const SWEEPS = 30;

// Each pivot is the node farthest from the earlier ones, and weighs as many as are nearest to it.
function choosePivots(graph) {
  const pivots = [];
  const nearest = graph.map(() => ({ distance: Infinity }));
  while (pivots.length < Math.min(PIVOTS, graph.length)) {
    const node = best([...graph.keys()], (other) => nearest[other].distance);
    const pivot = { node, distances: distancesFrom(graph, node), weight: 0 };
    pivot.distances.forEach((distance, other) => {
      if (distance < nearest[other].distance) {
        nearest[other] = { distance, pivot };
      }
    });
    pivots.push(pivot);
  }
  nearest.forEach(({ pivot }) => pivot.weight++);
  return pivots;
}

// A pull moves node `i` alone, towards its distance from node `j`.
function listPulls(graph) {
  const pulls = [];
  const pull = (i, j, distance, weight) =>
    i !== j && pulls.push({ i, j, distance, weight: weight / distance ** 2 });
  for (const { node, distances, weight } of choosePivots(graph)) {
    distances.forEach((distance, i) => pull(i, node, distance, Math.min(weight, distance ** 2)));
  }
  graph.forEach((_, i) => distancesFrom(graph, i, NEAR).forEach((distance, j) => pull(i, j, distance, 1)));
  return pulls;
}

function turnLevel(places) {
  const [cx, cy] = ["x", "y"].map((key) => sum(places, (place) => place[key]) / places.length);
  const angle = Math.atan2(2 * sum(places, ({ x, y }) => (x - cx) * (y - cy)),
    sum(places, ({ x, y }) => (x - cx) ** 2 - (y - cy) ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return places.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
}

function placeByStress(graph) {
  // Seeded, so that a result always gives the same picture.
  let state = 1;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const places = graph.map(() => ({ x: random(), y: random() }));
  const shuffled = listPulls(graph);
  shuffled.forEach((pull, at) => {
    const other = Math.floor(random() * (at + 1));
    [shuffled[at], shuffled[other]] = [shuffled[other], pull];
  });
  const firstRate = 1 / extent(shuffled.map((pull) => pull.weight))[0];
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const rate = firstRate * (0.03 / firstRate) ** (sweep / (SWEEPS - 1));
    for (const { i, j, distance, weight } of shuffled) {
      const dx = places[i].x - places[j].x;
      const dy = places[i].y - places[j].y;
      const share = 0.5 * Math.min(1, rate * weight) * (distance / (Math.sqrt(dx * dx + dy * dy) || 1) - 1);
      places[i].x += share * dx;
      places[i].y += share * dy;
    }
  }
  return turnLevel(places);
}
