// The side panel: what is known of the chosen agent or link, and its messages from this round on.

const LISTED_MESSAGES = 60;

function linkName({ names, senders, receivers }, link, most = 80) {
  return `${shortened(names[senders[link]], most)} → ${shortened(names[receivers[link]], most)}`;
}

function showChoice(state, choose) {
  const { perspective, choice } = state;
  const { story } = perspective;
  let [title, about] = [
    "All messages",
    "Choose an agent or a link in the picture to list its own.",
  ];
  let concerns = () => true;
  if (choice?.agent !== undefined) {
    [title, about] = [`Agent ${story.names[choice.agent]}`, aboutAgent(state, choice.agent)];
    concerns = (link) =>
      story.senders[link] === choice.agent || story.receivers[link] === choice.agent;
  } else if (choice) {
    [title, about] = [`Link ${linkName(story, choice.link)}`, aboutLink(state, choice.link)];
    concerns = (link) => link === choice.link;
  }
  byId("chosen").textContent = title;
  byId("about").textContent = about;
  byId("listing").replaceChildren(...messageTable(state, concerns, choose));
}

function aboutAgent({ perspective, frame, component }, agent) {
  const { story, marks } = perspective;
  const { components, valueComponents, names } = story;
  const row = (numbers, at, width) => numbers.subarray(at * width, (at + 1) * width);
  const facts = marks.curious[agent] ? ["Curious."] : [];
  const away = perspective.isAway(agent, frame);
  if (away) facts.push("Away now.");
  if (perspective.knowsState(agent)) {
    const state = row(story.states, frame * names.length + agent, components);
    const now = away || state.every(Number.isNaN) ? "" : `, state now ${tuple(state, 10)}`;
    facts.push(`Value ${tuple(row(story.values, agent, valueComponents), 8)}${now}.`);
  } else if (!away) {
    const heard = perspective.known(component)[frame][agent];
    facts.push(
      Number.isNaN(heard) ? "Its state cannot be seen." : `Heard to send ${figures(heard)}.`,
    );
  }
  for (const observer of perspective.observer ? [perspective.observer] : story.observers) {
    const guess = row(observer.guesses, agent, valueComponents);
    if (observer.marks.exposed[agent]) {
      facts.push(`Recovered by ${observer.attacker}: ${tuple(guess, 8)}.`);
    } else if (observer.marks.estimated[agent]) {
      const bar = figures(observer.bars[agent], 2);
      facts.push(`Estimated by ${observer.attacker}: ${tuple(guess, 4)} ± ${bar}.`);
    } else if (observer.marks.groups[agent]) {
      facts.push(`The sum of its group is learnt by ${observer.attacker}.`);
    }
  }
  return facts.join(" ");
}

function aboutLink({ perspective, frame }, link) {
  const facts = [
    perspective.linkIsAway(link, frame) && "Away now.",
    perspective.marks.tapped[link] && "Tapped in this direction.",
    perspective.story.sealed && "Its masks are encrypted.",
    !perspective.seesLink(link, frame) && "This observer cannot see it now.",
  ];
  return facts.filter(Boolean).join(" ");
}

function messageTable({ perspective, frame }, concerns, choose) {
  const { starts, links } = perspective.story.messages;
  const rows = [];
  for (let row = starts[frame]; row < links.length && rows.length <= LISTED_MESSAGES; row++) {
    while (row >= starts[frame + 1]) frame++;
    if (concerns(links[row]) && perspective.sees(row))
      rows.push(messageRow(perspective, frame, row, choose));
  }
  if (!rows.length) return [element("p", {}, "The page holds no such message from here on.")];
  const titles = ["round", "link", "value", "sent", "arrived"].map((text) =>
    element("th", {}, text),
  );
  const table = element(
    "table",
    {},
    element("thead", {}, element("tr", {}, ...titles)),
    element("tbody", {}, ...rows.slice(0, LISTED_MESSAGES)),
  );
  const more = `The first ${LISTED_MESSAGES} from this round on.`;
  return rows.length > LISTED_MESSAGES ? [table, element("p", {}, more)] : [table];
}

function messageRow(perspective, frame, row, choose) {
  const { story } = perspective;
  const { links, sent, delays, sealed } = story.messages;
  const lost = Number.isNaN(delays[row]);
  const numbers = tuple(perspective.numbersOf(row), 7);
  let value = numbers || "NaN";
  if (sealed[row]) value = perspective.canRead(row) ? `${numbers} sealed` : `ciphertext ${numbers}`;
  const onclick = () => choose({ link: links[row] });
  const cells = [
    String(story.steps[frame]),
    element("button", { onclick }, linkName(story, links[row], 8)),
    value.trim(),
    figures(sent[row], 5),
    lost ? "lost" : figures(sent[row] + delays[row], 5),
  ].map((content) => element("td", {}, content));
  return element("tr", { className: lost ? "lost" : "" }, ...cells);
}
