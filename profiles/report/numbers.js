// The arithmetic of curves.py, so that the page can compute its profiles again. NaN is a failed run.

const data = JSON.parse(document.getElementById("data").textContent);
const columnNamed = (name) => data.columns.find((column) => column.name === name);
const asNumber = (value) => (value === null ? NaN : Number(value));
const statuses = columnNamed("status");
const succeeded = (run) => statuses.labels[statuses.values[run]] === data.success;

// One array of costs a solver, indexed by instance.
function costsOf(metric) {
  const costs = data.solvers.map(() => new Float64Array(data.instances).fill(NaN));
  const solverOfRun = columnNamed("solver").values;
  columnNamed(metric.name).values.forEach((value, run) => {
    const cost = asNumber(value);
    if (succeeded(run) && cost >= 0 && cost < Infinity) costs[solverOfRun[run]][data.instanceOfRun[run]] = cost;
  });
  return costs;
}

// Each instance's n, or null unless all have one.
function instanceSizes() {
  const sizes = new Float64Array(data.instances).fill(NaN);
  const column = columnNamed("n");
  if (column && !column.labels) column.values.forEach((n, run) => (sizes[data.instanceOfRun[run]] = asNumber(n)));
  return sizes.every((n) => n >= 1) ? sizes : null;
}

function ratiosOf(costs, floor) {
  const floored = costs.map((column) => column.map((cost) => Math.max(cost, floor)));
  const best = new Float64Array(data.instances).fill(Infinity);
  for (const column of floored) column.forEach((cost, i) => cost < best[i] && (best[i] = cost));
  return floored.map((column) =>
    column.map((cost, i) => (cost === best[i] || cost / best[i] <= 1 + data.tie ? 1 : cost / best[i])),
  );
}

const countWins = (ratios) => ratios.reduce((wins, ratio) => wins + (ratio === 1), 0);

function leaderOf(ratios, names, running) {
  const ranks = running.map((solver) => {
    const finite = ratios[solver].filter(Number.isFinite);
    const logs = finite.reduce((sum, ratio) => sum + Math.log(ratio), 0);
    return { solver, wins: countWins(finite), solved: finite.length, logs: Number(logs.toFixed(9)) };
  });
  const byName = (a, b) => (names[a.solver] < names[b.solver] ? -1 : 1);
  return ranks.sort((a, b) => b.wins - a.wins || b.solved - a.solved || a.logs - b.logs || byName(a, b))[0].solver;
}

function nestedRatiosOf(costs, floor, names) {
  const rounds = [ratiosOf(costs, floor)];
  let running = costs.map((_, solver) => solver);
  while (running.length > 2) {
    const ratios = [...rounds.at(-1)];
    const leader = leaderOf(ratios, names, running);
    running = running.filter((solver) => solver !== leader);
    ratiosOf(running.map((solver) => costs[solver]), floor).forEach((column, k) => (ratios[running[k]] = column));
    rounds.push(ratios);
  }
  return costs.map((_, solver) => {
    const stacked = new Float64Array(rounds.length * data.instances);
    rounds.forEach((ratios, round) => stacked.set(ratios[solver], round * data.instances));
    return stacked;
  });
}

// The curves of the chosen solvers: each has its sorted finite thresholds and the count they are a share of.
function curvesOf(kind, metric, allCosts, chosen) {
  const costs = chosen.map((solver) => allCosts[solver]);
  const ratios = ratiosOf(costs, metric.floor);
  const thresholds = {
    performance: () => ratios,
    nested: () => nestedRatiosOf(costs, metric.floor, chosen.map((solver) => data.solvers[solver].name)),
    data: () => costs,
    scaled: (sizes = instanceSizes()) => costs.map((column) => column.map((cost, i) => cost / (sizes[i] + 1))),
  }[kind]();
  return chosen.map((solver, k) => ({
    solver: data.solvers[solver],
    steps: thresholds[k].filter(Number.isFinite).sort(),
    total: thresholds[k].length,
    wins: countWins(ratios[k]),
    solved: costs[k].filter(Number.isFinite).length,
  }));
}

function shareAt(curve, x) {
  let [low, high] = [0, curve.steps.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (curve.steps[middle] <= x) low = middle + 1;
    else high = middle;
  }
  return low / curve.total;
}
