// Where each bus is drawn. A graph is a list of nodes, each a Map from neighbour to length.

// Ties are drawn longer than other branches, which sets the areas apart.
const TIE_LENGTH = 2.2;
// A radial grid with more buses than this is not drawn as a single-line diagram.
const LARGEST_DIAGRAM = 300;

function graphOf(buses, branches) {
  const index = new Map(buses.map((bus, i) => [bus.id, i]));
  const graph = buses.map(() => new Map());
  for (const branch of branches) {
    const [i, j] = [index.get(branch.from), index.get(branch.to)];
    if (known(i) && known(j) && i !== j) {
      graph[i].set(j, branch.isTie ? TIE_LENGTH : 1);
      graph[j].set(i, branch.isTie ? TIE_LENGTH : 1);
    }
  }
  return graph;
}

// The distances from `start`, to all that it reaches or to about the nearest `most`.
function distancesFrom(graph, start, most = Infinity) {
  const distances = new Map([[start, 0]]);
  const queue = [start];
  for (let at = 0; at < queue.length && distances.size < most; at++) {
    for (const [next, length] of graph[queue[at]]) {
      const distance = distances.get(queue[at]) + length;
      if (distance < (distances.get(next) ?? Infinity) - 1e-9) {
        distances.set(next, distance);
        queue.push(next);
      }
    }
  }
  return distances;
}

// Unseen links keep islands near each other. Returns whether the graph was in one piece.
function joinIslands(graph) {
  const reached = new Set();
  const firsts = [];
  graph.forEach((_, node) => {
    if (!reached.has(node)) {
      distancesFrom(graph, node).forEach((_, member) => reached.add(member));
      firsts.push(node);
    }
  });
  for (const node of firsts.slice(1)) {
    graph[0].set(node, 2 * TIE_LENGTH);
    graph[node].set(0, 2 * TIE_LENGTH);
  }
  return firsts.length === 1;
}

// A bus without coordinates goes beside the neighbour that was placed first.
function placeAsGiven(buses, graph) {
  const places = buses.map((bus) => (known(bus.x) && known(bus.y) ? { x: bus.x, y: -bus.y } : null));
  const [low, high] = extent(places.map((place) => place?.x));
  const queue = [...places.keys()].filter((node) => places[node]);
  const gap = (high - low) / 80 || 1;
  for (const node of queue) {
    for (const next of graph[node].keys()) {
      if (!places[next]) {
        places[next] = { x: places[node].x + gap * Math.cos(next), y: places[node].y + gap * Math.sin(next) };
        queue.push(next);
      }
    }
  }
  return places;
}

// Gives `places` by bus id, and their `kind`: given, diagram or stress.
function layOut({ buses, branches }) {
  const graph = graphOf(buses, branches);
  const isTree = joinIslands(graph) && sum(graph, (links) => links.size) === 2 * (buses.length - 1);
  let kind = isTree && buses.length <= LARGEST_DIAGRAM ? "diagram" : "stress";
  if (2 * buses.filter((bus) => known(bus.x) && known(bus.y)).length > buses.length) {
    kind = "given";
  }
  const place = { given: () => placeAsGiven(buses, graph), diagram: placeAsDiagram, stress: placeByStress };
  return { kind, places: new Map(place[kind](graph).map((at, node) => [buses[node].id, at])) };
}
