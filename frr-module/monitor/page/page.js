// SPDX-License-Identifier: GPL-2.0-or-later
// Asks the monitor every few seconds, and draws each part of the page whose data has changed.
"use strict";

const STATUS_EVERY = 2000, HISTORY_EVERY = 60000, PATIENCE = 6000;
const PERIODS = ["hour", "day", "week", "month", "year"];
const FAMILIES = {ipv4: "IPv4", ipv6: "IPv6"};

const cards = new Map(); // by the gateway's name
let answeredAt;

const part = id => document.getElementById(id);
const period = () => PERIODS.find(each => location.hash === `#${each}`) || "day";
const works = state => state === "up" || state === "degraded";

// An unchanged part is left alone, so that text in it can be selected and copied.
function draw(node, ...children) {
  const fresh = fill(node.cloneNode(), children);
  if (!fresh.isEqualNode(node))
    node.replaceChildren(...fresh.childNodes);
}

function drawSection(id, title, content) {
  part(id).hidden = !content.length;
  draw(part(id), el("h2", title), content);
}

async function ask(url) {
  const response = await fetch(url, {signal: AbortSignal.timeout(PATIENCE)});
  if (!response.ok)
    throw new Error("braidd");
  return response.json();
}

function quotaMeter(quota) {
  const tone = {fine: "good", warning: "warn"}[quota.level] || "bad";
  const resets = quota.resetsAt &&
    `, until ${new Date(quota.resetsAt).toLocaleDateString([], {month: "short", day: "numeric"})}`;
  return meter([quota.direction === "total" ? "Quota" : `Quota, ${quota.direction}`, resets],
               `${sayBytes(quota.usedBytes)} of ${sayBytes(quota.limitBytes)}`,
               quota.usedBytes / quota.limitBytes, tone);
}

function drawPresent(card, gateway, description) {
  const both = gateway.ipv4 && gateway.ipv6;
  card.node.className = toneOf(gateway.state);
  draw(card.present,
       el("h2", el("span", gateway.name), el("span.toned", gateway.state)),
       el("p.faint", [description, gateway.interface].filter(Boolean).join(" · ")),
       el("p", gateway.reason),
       both && el("p", el(`span.toned.${toneOf(gateway.ipv6.state)}`, `IPv6 is ${gateway.ipv6.state}`),
                  `: ${gateway.ipv6.reason}`),
       gateway.problem && el("p.toned.warn", gateway.problem),
       meter("Share of new flows", `${gateway.share.toFixed(0)}%`, gateway.share / 100, "first"),
       both && meter("Of IPv6 flows", `${gateway.ipv6.share.toFixed(0)}%`, gateway.ipv6.share / 100, "first"),
       gateway.quotas.map(quotaMeter),
       pair("Traffic", `${sayRate(gateway.traffic.receivedMbps * 1e6)} in, ` +
                       `${sayRate(gateway.traffic.sentMbps * 1e6)} out`),
       pair("Delay, loss", "rttMs" in gateway
         ? `${sayMs(gateway.rttMs)} ± ${sayMs(gateway.jitterMs)}, ${gateway.lossPercent.toFixed(1)}%` : "–"));
}

function drawPast(card, history) {
  const outages = history.outages.map(outage => el(
    "li", el("b", `${sayTime(outage.start)}, ${saySpan(outage.lengthS)}${outage.ongoing ? " so far" : ""}`),
    ` ${FAMILIES[outage.family]}: ${outage.reason}`)).reverse();
  const details = el("details", el("summary", sayCount(history.outageCount, "outage")), el("ul", outages));
  details.open = card.past.querySelector("details")?.open ?? outages.length <= 3;
  draw(card.past,
       el("h3", `The last ${history.period}`,
          "availabilityPercent" in history && `: ${history.availabilityPercent.toFixed(2)}% available`),
       history.samples.length ? graphs(history) : el("p.faint", "Nothing has been recorded yet."),
       outages.length ? details : el("p.faint", "No outages"));
}

function drawGateways(gateways, descriptions) {
  const names = gateways.map(gateway => gateway.name);
  if (names.join() !== [...cards.keys()].join()) {
    cards.clear();
    for (const name of names) {
      const present = el("div"), past = el("div");
      cards.set(name, {present, past, node: el("section", present, past)});
    }
    part("gateways").replaceChildren(...[...cards.values()].map(card => card.node));
  }
  for (const gateway of gateways) {
    const card = cards.get(gateway.name);
    const states = `${gateway.state} ${gateway.ipv6?.state}`;
    if (card.states !== states)
      card.historyDue = 0;
    card.states = states;
    drawPresent(card, gateway, Object.hasOwn(descriptions, gateway.name) && descriptions[gateway.name]);
  }
}

function drawSummary(gateways) {
  const failing = gateways.filter(gateway => ["warn", "bad"].includes(toneOf(gateway.state)));
  const working = gateways.filter(gateway => works(gateway.state)).length;
  let words = `${working} of ${sayCount(gateways.length, "gateway")} working`;
  if (!gateways.length)
    words = "braidd runs, and has no gateways";
  else if (failing.length === 1)
    words += `: ${failing[0].name} is ${failing[0].state}`;
  part("summary").className = !gateways.length ? "" : !working ? "bad" : failing.length ? "warn" : "good";
  draw(part("summary"), words);
  document.title = `Braid: ${words}`;
}

function findings({state, check}) {
  const features = [state.mesh, state.latency, state.disjoint, state.shard, ...state.backup?.ribs || []];
  const all = [...check?.findings || [],
               ...features.filter(each => each?.problem).map(({problem}) => ({severity: "warning", problem}))];
  return all.map(finding => el(
    "p", el(`b.toned.${finding.severity === "error" ? "bad" : "warn"}`, `${finding.severity}: `),
    finding.problem, finding.cure && [el("br"), el("span.faint", `Cure: ${finding.cure}`)]));
}

// Traffic that does not go the way that it would if all were well.
function detours({state, policies}) {
  const gateways = state.gateways || [], lines = [];
  const firstTier = Math.min(...gateways.map(gateway => gateway.tier));
  const inUse = gateways.filter(gateway => gateway.share > 0).map(gateway => gateway.name);
  for (const {name, tier, share, state: condition} of gateways) {
    if (tier === firstTier && !share && condition !== "up" && condition !== "probing" && inUse.length)
      lines.push(`${name} is ${condition}, so its traffic goes by ${inUse.join(", ")}.`);
    else if (share > 0 && !works(condition))
      lines.push(`${name} is ${condition}, and in use only as a last resort.`);
  }
  for (const policy of policies || [])
    if (policy.detour)
      lines.push(`Policy ${policy.name} ${policy.detour}.`);
  for (const gateway of state.mesh?.gateways || [])
    if (gateway.share > 0 && gateway.way !== "adjacent")
      lines.push(`${gateway.name} is reached through router ${gateway.path.slice(1).join(", ")}.`);
  if (state.backup?.standIns)
    lines.push(`Backup routes stand in for a failed main path: ${state.backup.standIns}.`);
  if (state.latency?.inUse)
    lines.push(`Prefixes that are routed by delay: ${state.latency.inUse}.`);
  for (const pair of state.disjoint?.pairs || [])
    if (pair.paths?.some(path => path.state === "broken"))
      lines.push(`A disjoint path to router ${pair.id} is broken.`);
  return lines.length ? [el("ul", lines.map(line => el("li", line)))]
                      : [el("p.faint", "None: all traffic goes its usual way.")];
}

function topClients(lists) {
  const total = client => client.sentBytes + client.receivedBytes;
  return (lists || []).map(list => [
    el("h3", `${list.gateway}, since ${sayTime(list.since)}`),
    list.clients.map(client => meter(client.address, sayBytes(total(client)),
                                     total(client) / total(list.clients[0]), "second")),
    !list.clients.length && el("p.faint", "No traffic yet")]);
}

function drawStatus(status) {
  const gateways = status.state.gateways || [];
  drawSummary(gateways);
  drawSection("findings", "Findings", findings(status));
  drawGateways(gateways, status.descriptions || {});
  drawSection("detours", "Detours", detours(status));
  drawSection("clients", "Top clients", topClients(status.clients));
  drawSection("policies", "Policies", (status.policies || []).map(policy => pair(
    [el("b", policy.name), policy.gateways.length ? ` by ${policy.gateways.join(", ")}` : ""],
    sayCount(policy.hits, "hit"))));
  drawSection("mesh", "Mesh", status.site && status.state.mesh?.gateways
    ? [meshPicture(status.site, status.state.mesh)] : []);
}

function drawAway(error) {
  document.body.classList.toggle("stale", Boolean(error));
  part("away").hidden = !error;
  if (!error)
    return;
  const who = error.message === "braidd" ? "braidd is not running, or does not answer."
                                         : "The monitor cannot be reached.";
  draw(part("away"), who, answeredAt && ` What follows is from ${answeredAt.toLocaleTimeString()}.`);
  part("summary").className = "bad";
  draw(part("summary"), "The state is unknown");
  document.title = "Braid: the state is unknown";
}

async function followStatus() {
  try {
    if (!document.hidden || !answeredAt) {
      drawStatus(await ask("status.json"));
      answeredAt = new Date();
      draw(part("updated"), `Updated at ${answeredAt.toLocaleTimeString()}.`);
      drawAway(null);
      fetchHistories();
    }
  } catch (error) {
    drawAway(error);
  }
  setTimeout(followStatus, STATUS_EVERY);
}

// One gateway at a time, so that a site with many asks little of braidd at once.
let fetching = false;
async function fetchHistories() {
  if (fetching)
    return;
  fetching = true;
  try {
    for (const [name, card] of cards) {
      const wanted = period();
      if (card.period === wanted && Date.now() < card.historyDue)
        continue;
      const {history} = await ask(`history.json?${new URLSearchParams({gateway: name, period: wanted})}`);
      card.period = wanted;
      card.historyDue = Date.now() + (wanted === "hour" ? HISTORY_EVERY / 6 : HISTORY_EVERY);
      if (history)
        drawPast(card, history);
    }
  } catch (error) {
    console.warn("The history will be asked for again:", error);
  }
  fetching = false;
}

function choosePeriod() {
  for (const link of part("periods").children)
    link.ariaCurrent = link.hash === `#${period()}` ? "true" : null;
  fetchHistories();
}

addEventListener("hashchange", choosePeriod);
choosePeriod();
followStatus();
