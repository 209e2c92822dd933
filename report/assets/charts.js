// The four charts. Each gives a chart, or none where the page has nothing to draw, and a caption.

const LONG_RUN_STEPS = 20;
const SHAPES = ["●", "■", "▲", "◆"];

function spaced(items, most) {
  if (items.length <= most) return items;
  return range(0, most).map((at) => items[Math.round((at * (items.length - 1)) / (most - 1))]);
}

function timeChart(story, width, up, title, mayStretch) {
  const stretched = mayStretch && story.steps.at(-1) > LONG_RUN_STEPS;
  const last = Math.max(story.steps.at(-1), 1) * story.timeUnit;
  const across = stretched ? stretchedScale(last, story.timeUnit) : linearScale([0, last], 5, 0);
  const chart = new Chart(width, across, up, [
    story.timeLabel + (stretched ? ", log scale" : ""),
    title,
  ]);
  chart.shade(0, Math.min(story.scramblingRounds * story.timeUnit, last));
  chart.cursor = chart.line("cursor", 0, chart.top, 0, chart.bottom);
  return chart;
}

/** Times and values, with a break where the log ends before the run does. */
function series(story, steps, valueAt) {
  const times = [];
  const values = [];
  steps.forEach((step, at) => {
    if (step > story.recordedRounds) {
      times.push(NaN);
      values.push(NaN);
    }
    times.push(step * story.timeUnit);
    values.push(valueAt(at));
  });
  return { times, values };
}

function trajectoryChart({ perspective, component, choice }, width) {
  const { story, observer } = perspective;
  const { truth, components, names, colours } = story;
  const known = perspective.known(component);
  const coarse = (agent) => ({
    agent,
    ...series(story, story.steps, (frame) => known[frame][agent]),
  });
  const fine = (agent, column) => {
    const stateAt = (at) =>
      truth.states[(at * truth.agents.length + column) * components + component];
    return { agent, ...series(story, truth.steps, stateAt) };
  };
  const heard = (agent) => known.some((values) => Number.isFinite(values[agent]));
  const agents = observer ? range(0, names.length).filter(heard) : names;
  const lines = observer ? spaced(agents, story.mostLines).map(coarse) : truth.agents.map(fine);
  const chosen = choice?.agent === undefined ? [] : [coarse(choice.agent)];
  const answerAt = (at) => truth.answers[at * components + component];
  const answers = observer ? { values: [] } : series(story, truth.steps, answerAt);
  const span = extent([...lines, ...chosen, answers].flatMap((line) => line.values));
  if (!span) return { caption: "This observer knows no state, and read no message that is one." };

  const title = story.dimension > 1 ? `state, component ${component + 1}` : "state";
  const chart = timeChart(story, width, linearScale(span), title, true);
  const few = lines.length <= colours.lines.length;
  lines.forEach(({ times, values }, at) => {
    chart.curve(times, values, few ? "" : "crowd", colours.lines[few ? at : 0]);
  });
  for (const { times, values } of chosen) chart.curve(times, values, "chosen", colours.curious);
  const key = few
    ? lines.map(({ agent }, at) => ["━", colours.lines[at], shortened(names[agent], 16)])
    : [];
  if (!observer) {
    if (answers.values.every((each) => Number.isNaN(each) || each === truth.answer[component])) {
      const level = chart.y(truth.answer[component]);
      chart.line("reference", chart.left, level, chart.right, level);
    } else chart.curve(answers.times, answers.values, "reference", colours.curious);
    key.push(["╌", colours.curious, truth.answerName]);
  }
  const caption = [
    observer ? "The observer's own states, and what it heard others send." : "The agents' states.",
    lines.length < agents.length ? `Drawn for ${lines.length} agents.` : "",
    story.scramblingRounds ? "The rounds in which masks are exchanged are shaded." : "",
  ];
  return { chart, key, caption: caption.join(" ") };
}

function errorChart({ perspective }, width) {
  const { story, observer } = perspective;
  if (observer)
    return { caption: "The error is measured against the true values, which no view holds." };
  const { steps, errors } = story.truth;
  const span = extent(errors.filter((error) => error > 0));
  if (!span) return { caption: "The error is zero, or not a finite number, at every step kept." };
  const unlogged = steps.at(-1) > story.recordedRounds;
  const chart = timeChart(story, width, logScale(span), "largest error", unlogged);
  const { times, values } = series(story, steps, (at) => errors[at]);
  const colour = story.colours.lines[0];
  chart.curve(times, values, "", colour);
  for (const at of [0, times.length - 1].filter((at) => Number.isFinite(values[at]))) {
    chart.add("circle", { cx: chart.x(times[at]), cy: chart.y(values[at]), r: 3, fill: colour });
  }
  const gap = unlogged ? " The log ends before the run does." : "";
  return {
    chart,
    caption: `The distance from the ${story.truth.answerName} of the agent furthest from it.${gap}`,
  };
}

function estimateChart({ perspective, component: chosen }, width) {
  const { story } = perspective;
  const { truth, valueComponents: components, names, colours } = story;
  const component = Math.min(chosen, components - 1);
  const observers = perspective.observer ? [perspective.observer] : story.observers;
  let found = 0;
  const points = observers.flatMap((observer) => {
    const guessOf = (agent) => observer.guesses[agent * components + component];
    const guessed = range(0, names.length).filter((agent) => Number.isFinite(guessOf(agent)));
    found += guessed.length;
    return spaced(guessed, 400).map((agent, at) => ({
      observer,
      agent,
      x: truth ? story.values[agent * components + component] : at,
      y: guessOf(agent),
      bar: Number.isFinite(observer.bars[agent]) ? observer.bars[agent] : 0,
    }));
  });
  if (!points.length) {
    if (!observers.some((observer) => observer.attacked))
      return { caption: "No attack was tried." };
    const nothing = "The attack gave no single value. That does not show that they are hidden.";
    return { caption: [nothing, perspective.marks.caseNote].join(" ") };
  }
  const heights = points.flatMap(({ y, bar }) => [y - bar, y + bar]);
  const truths = truth
    ? extent(range(0, names.length).map((agent) => story.values[agent * components + component]))
    : [];
  const byName = {
    share: (at) => (at + 0.5) / points.length,
    ticks: spaced(range(0, points.length), Math.max(2, Math.floor(width / 75))),
    label: (at) => shortened(names[points[at].agent], 9),
  };
  const titles = [truth ? "true value" : "agent", "the attack's value"];
  const chart = new Chart(
    width,
    truth ? linearScale(truths) : byName,
    linearScale(extent([...heights, ...truths])),
    titles,
  );
  if (truth)
    chart.line(
      "reference",
      chart.x(truths[0]),
      chart.y(truths[0]),
      chart.x(truths[1]),
      chart.y(truths[1]),
    );
  const lookOf = (observer) => {
    const place = story.observers.indexOf(observer);
    return [SHAPES[place % SHAPES.length], colours.observers[place]];
  };
  for (const { observer, agent, x, y, bar } of points.toReversed()) {
    const [sign, stroke] = lookOf(observer);
    chart.line("bar", chart.x(x), chart.y(y - bar), chart.x(x), chart.y(y + bar), { stroke });
    const mark = chart.text(sign, chart.x(x), chart.y(y), "middle");
    Object.assign(mark.style, {
      fill: stroke,
      dominantBaseline: "central",
      fontSize: points.length > 100 ? "7px" : "",
    });
    mark.append(shape("title", {}, `agent ${names[agent]}: ${figures(y)} ± ${figures(bar, 2)}`));
  }
  const key = [...new Set(points.map(({ observer }) => observer))].map((each) => [
    ...lookOf(each),
    each.attacker,
  ]);
  const caption = [
    truth
      ? "A point on the dashed line is exactly right."
      : "A view holds no true values to compare with.",
    "Bars are the attack's own error bounds.",
    perspective.marks.caseNote,
    points.length < found ? `Drawn for ${points.length} of ${counted(found, "value")}.` : "",
  ];
  return { chart, key, caption: caption.join(" ") };
}

function timingChart({ perspective }, width) {
  const { names, messages, timing, colours } = perspective.story;
  if (!messages.links.length) return { caption: "The page holds no message." };
  if (!timing) return { caption: "Every message arrives at once. Run with --latency to see this." };
  const { lanes, rows, arrows, bursts } = timing;
  const across = linearScale(extent(arrows.flatMap(([start, , end]) => [start, end])));
  if (bursts.length) {
    across.ticks = bursts.map(([start]) => start);
    across.label = (tick) => figures(bursts[across.ticks.indexOf(tick)][2], 4);
  }
  const up = {
    share: (lane) => 1 - (lane + 0.3) / (lanes.length - 0.4),
    ticks: [...lanes.keys()],
    label: (lane) => shortened(names[lanes[lane]], 8),
    look: "lane",
  };
  const chart = new Chart(width, across, up, ["virtual time (s)", "agent"]);
  bursts.slice(1).forEach(([start], at) => chart.shade(bursts[at][1], start));
  arrows.forEach(([start, tail, end, tip], at) => {
    const lost = Number.isNaN(messages.delays[rows[at]]);
    const [x1, y1, x2, y2] = [chart.x(start), chart.y(tail), chart.x(end), chart.y(tip)];
    const degrees = lost ? 0 : (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
    const look = {
      class: perspective.sees(rows[at]) ? "arrow" : "arrow unseen",
      stroke: lost ? colours.lost : colours.lines[0],
    };
    const shaft = shape("line", { x1, y1, x2, y2, "stroke-dasharray": lost ? "3 3" : "none" });
    const head = shape("path", {
      d: lost ? "M-3.5,-3.5l7,7m0,-7l-7,7" : "M-7,-3l7,3l-7,3",
      transform: `translate(${x2},${y2}) rotate(${degrees})`,
    });
    chart.add("g", look, shaft, head);
  });
  const key = [
    ["→", colours.lines[0], "delivered"],
    ["×", colours.lost, "lost"],
  ];
  const caption = [
    `The first ${counted(rows.length, "message")} among ${counted(lanes.length, "agent")}.`,
    bursts.length ? "Idle time is cut short and shaded." : "",
    rows.every((row) => perspective.sees(row)) ? "" : "The faint ones cannot be seen.",
  ];
  return { chart, key, caption: caption.join(" ") };
}
