// The state of the page, and the controls that change it.

const ROUND_MS = 900;

class Player {
  constructor(story) {
    this.story = story;
    this.picture = new NetworkPicture(story);
    const places = [...(story.truth ? [null] : []), ...story.observers.keys()];
    this.perspectives = places.map((place) => new Perspective(story, place));
    this.state = { perspective: this.perspectives[0], frame: 0, component: 0, choice: null };
    this.last = story.steps.length - 1;
    this.animation = null;
  }

  /** Change the perspective or the component, and draw everything. */
  look(change = {}) {
    const state = Object.assign(this.state, change);
    // One scale for all perspectives of a page, so that a colour keeps its meaning.
    state.scale = new ColourScale(this.perspectives[0], state.component);
    this.perspectives.forEach((each, at) => {
      byId("perspectives").children[at].setAttribute("aria-pressed", each === state.perspective);
    });
    showScale(state);
    this.reframe();
    this.drawCharts();
    this.showMoment();
  }

  drawCharts() {
    this.timeCharts = fillFigures({
      trajectories: (width) => trajectoryChart(this.state, width),
      error: (width) => errorChart(this.state, width),
      estimates: (width) => estimateChart(this.state, width),
      timing: (width) => timingChart(this.state, width),
    }).filter((chart) => chart.cursor);
  }

  reframe() {
    this.picture.drawGround(this.state);
    this.picture.draw(this.state);
    showLegend(this.state, this.picture.camera.radius);
  }

  choose(choice) {
    this.state.choice = choice;
    this.picture.draw(this.state);
    this.drawCharts();
    this.showMoment();
    byId("listing").scrollTop = 0;
  }

  goTo(frame, progress = null) {
    const { state } = this;
    const before = state.frame;
    state.frame = clamp(frame, 0, this.last);
    const { perspective, frame: now } = state;
    const relinked = this.story.presence && before !== now;
    if (relinked || perspective.tapsAreOn(before) !== perspective.tapsAreOn(now)) {
      this.picture.drawGround(state);
    }
    this.picture.draw(state, progress);
    if (state.frame !== before) this.showMoment();
  }

  stopAt(frame) {
    cancelAnimationFrame(this.animation);
    this.animation = null;
    byId("play").textContent = "Play";
    this.goTo(frame);
  }

  toggle() {
    if (this.animation !== null) return this.stopAt(this.state.frame);
    let position = this.state.frame === this.last ? 0 : this.state.frame;
    let then = null;
    const advance = (now) => {
      // A hidden tab gets no frames, and must not jump ahead when it is shown again.
      position += (Math.min(now - (then ?? now), 250) * byId("speed").value) / ROUND_MS;
      then = now;
      if (position >= this.last) return this.stopAt(this.last);
      this.goTo(Math.floor(position), position % 1);
      this.animation = requestAnimationFrame(advance);
    };
    byId("play").textContent = "Pause";
    this.animation = requestAnimationFrame(advance);
  }

  showMoment() {
    const { frame } = this.state;
    byId("slider").value = frame;
    const [when, what] = describeMoment(this.state);
    byId("slider").setAttribute("aria-valuetext", when);
    byId("moment").replaceChildren(element("b", {}, when), ...what.map((text) => ` · ${text}`));
    for (const chart of this.timeCharts) {
      const x = chart.x(this.story.steps[frame] * this.story.timeUnit);
      chart.cursor.setAttribute("transform", `translate(${x})`);
    }
    showChoice(this.state, (choice) => this.choose(choice));
  }
}

function describeMoment({ perspective, frame }) {
  const { steps, messages, recordedRounds, scramblingRounds } = perspective.story;
  const { hasRounds, timeLabel, timeUnit } = perspective.story;
  const step = steps[frame];
  const [now, next] = [step, step + 1].map((at) => figures(at * timeUnit));
  const agents = range(0, perspective.story.names.length);
  const away = agents.filter((agent) => perspective.isAway(agent, frame)).length;
  const facts = [timeLabel === "time" && `t = ${now}`, away && `${counted(away, "agent")} away`];
  const context = facts.filter(Boolean);
  if (step >= recordedRounds) {
    const last = frame === steps.length - 1;
    const elapsed = hasRounds ? counted(step, "round") : `${now} s`;
    const when = step ? `After ${elapsed}` : "At the start";
    return [when, [...context, last ? "the end" : "the log keeps no message from here on"]];
  }
  const rows = perspective.rowsOf(frame);
  const lost = rows.filter((row) => Number.isNaN(messages.delays[row])).length;
  const kept = messages.starts[frame + 1] - messages.starts[frame];
  const logged = messages.logged[frame];
  const what = [
    ...context,
    step < scramblingRounds && "masking",
    counted(rows.length, "message") + (perspective.observer ? " seen" : ""),
    lost && `${lost.toLocaleString("en")} lost`,
    kept < logged &&
      `the page keeps ${kept.toLocaleString("en")} of ${logged.toLocaleString("en")}`,
  ];
  const when = hasRounds ? `Round ${step.toLocaleString("en")}` : `From ${now} s to ${next} s`;
  return [when, what.filter(Boolean)];
}
