// The colour scale, and a key to those marks that the picture holds.

function showScale({ perspective, scale }) {
  const { truth, colours } = perspective.story;
  byId("scale").hidden = scale.empty;
  const ramp = element("div", { className: "ramp" });
  ramp.style.background = `linear-gradient(to right, ${colours.states.join(",")})`;
  const ends = [
    figures(scale.centre - scale.reach, 3),
    `${truth?.answerName ?? "last known"} ${figures(scale.centre, 4)}`,
    figures(scale.centre + scale.reach, 3),
  ];
  byId("scale").replaceChildren(
    perspective.observer ? "Own state, or the value heard" : "State",
    ramp,
    element("div", { className: "ends" }, ...ends.map((text) => element("span", {}, text))),
  );
}

function showLegend({ perspective }, radius) {
  const { colours, messages, sealed, presence } = perspective.story;
  const { marks, observer } = perspective;
  const agent = (pen, curious = false) => drawAgent(pen, colours, 12, 10, 5, "#fff", curious);
  const ringed = (exact) => (pen) => {
    agent(pen);
    drawRing(pen, colours, 12, 10, 5, exact);
  };
  const link = (kind) => (pen) =>
    strokeLinks(pen, colours, kind, [{ x: 1, y: 10, dx: 1, dy: 0, length: 22 }], 1.5);
  const halos = (pen) => {
    for (const [at, colour] of colours.groups.slice(0, 2).entries()) {
      traceDisc(pen, 8 + 8 * at, 10, 8);
      paint(pen, colour);
    }
  };
  const entries = [
    [marks.curious.includes(1), "curious", (pen) => agent(pen, true)],
    [marks.exposed.includes(1), "recovered", ringed(true)],
    [marks.estimated.includes(1) && radius > 4, "estimated", ringed(false)],
    [marks.groups.some(Boolean), `sum learnt by ${marks.groupsLearntBy}`, halos],
    [marks.tapped.includes(1), "tapped", link("tapped")],
    [sealed, "sealed", link("sealed")],
    [true, "message", (pen) => drawMessage(pen, 12, 10, 1, 0, 5, PLAIN_MESSAGE)],
    [messages.delays.includes(NaN), "lost", (pen) => drawLoss(pen, colours, 12, 10, 4.5)],
    [presence, "agent away", (pen) => drawAbsence(pen, colours, 12, 10, 6)],
    [presence, "link away", link("away")],
    [observer, "cannot be seen", (pen) => drawAgent(pen, colours, 12, 10, 6, null, false)],
  ];
  const items = entries
    .filter(([present]) => present)
    .map(([, text, draw]) => {
      const canvas = element("canvas", {});
      draw(penFor(canvas, 24, 20));
      return element("li", {}, canvas, text);
    });
  if (marks.caseNote) items.push(element("li", { className: "case" }, marks.caseNote));
  byId("legend").replaceChildren(...items);
}
