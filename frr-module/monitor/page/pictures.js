// SPDX-License-Identifier: GPL-2.0-or-later
// The page's building blocks: elements, figures in words, graphs and the mesh's picture.
// Text from the router only ever becomes a text node, so none of it can be taken for markup.
"use strict";

function fill(node, children) {
  node.append(...children.flat(Infinity).filter(child => child || child === 0));
  return node;
}

// The name is a tag, with classes after dots. Children that are false or missing are left out.
function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  return fill(node, children);
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes))
    node.setAttribute(name, value);
  return fill(node, children);
}

function scaled(value, units) {
  let unit = 0;
  for (; value >= 999.5 && unit + 1 < units.length; unit++)
    value /= 1000;
  return `${Number(value.toPrecision(3))} ${units[unit]}`;
}

const sayBytes = bytes => scaled(bytes, ["B", "kB", "MB", "GB", "TB"]);
const sayRate = bits => scaled(Math.round(bits), ["bit/s", "kbit/s", "Mbit/s", "Gbit/s"]);
const sayMs = ms => `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
const sayTime = time => new Date(time).toLocaleString([], {dateStyle: "medium", timeStyle: "short"});
const sayCount = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;

function saySpan(seconds) {
  const whole = Math.round(seconds);
  if (whole < 60)
    return `${whole} s`;
  if (whole < 3600)
    return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor(whole % 3600 / 60)} min`;
}

function toneOf(state) {
  return {"up": "good", "down": "bad", "drained": "idle", "probing": "idle"}[state] || "warn";
}

const pair = (left, right) => el("div.pair", el("span", left), el("span", right));

function meter(left, right, part, tone) {
  const bar = el("div");
  bar.style.width = `${Math.min(part, 1) * 100}%`;
  return el(`div.meter.${tone}`, pair(left, right), el("div.track", bar));
}

// Each series has a tone, and a function that gives a sample's value or undefined.
function graph(history, from, title, series, say, least) {
  const span = Math.max(Date.parse(history.to) - from, 1000);
  const x = time => Math.max(0, Math.min(1000, (time - from) / span * 1000)).toFixed(1);
  const highest = Math.max(0, ...series.flatMap(each => history.samples.map(s => each.value(s) || 0)));
  const y = value => (98 - 94 * value / Math.max(highest, least)).toFixed(1);

  const bands = history.outages.map(outage => {
    const start = Date.parse(outage.start), left = Math.min(x(start), 996);
    const width = Math.max(x(start + outage.lengthS * 1000) - left, 4);
    return shape("rect", {class: "outage", x: left, width, y: 0, height: 100},
                 shape("title", {}, `${sayTime(start)}, ${saySpan(outage.lengthS)}: ${outage.reason}`));
  });
  const curves = series.map(each => {
    let line = "", area = "", reached;
    for (const sample of history.samples) {
      const value = each.value(sample), start = Date.parse(sample.time);
      if (value === undefined)
        continue;
      const end = start + history.stepS * 1000;
      line += `${start === reached ? "L" : "M"}${x(start)} ${y(value)}H${x(end)}`;
      area += `M${x(start)} 100V${y(value)}H${x(end)}V100Z`;
      reached = end;
    }
    return [shape("path", {class: `area ${each.tone}`, d: area}),
            shape("path", {class: `line ${each.tone}`, d: line})];
  });
  return [el("div.faint", pair(title, `up to ${say(highest)}`)),
          shape("svg", {"class": "graph", "viewBox": "0 0 1000 100", "preserveAspectRatio": "none",
                        "role": "img"}, bands, curves)];
}

// The graphs begin where the history does, so that a young one is not a sliver at the edge.
function graphs(history) {
  const from = Date.parse(history.samples[0].time), now = Date.parse(history.to);
  const seconds = sample => Math.max(1, Math.min(history.stepS, (now - Date.parse(sample.time)) / 1000));
  const rate = key => sample => sample[key] * 8 / seconds(sample);
  const key = (tone, words) => el(`span.toned.${tone}`, words);
  const probed = history.samples.some(sample => "rttMs" in sample);
  return [
    graph(history, from, ["Traffic ", key("first", "in"), " and ", key("second", "out")],
          [{tone: "first", value: rate("receivedBytes")}, {tone: "second", value: rate("sentBytes")}],
          sayRate, 1000),
    probed && graph(
      history, from, [key("first", "Delay"), " and ", key("second", "jitter")],
      [{tone: "first", value: s => s.rttMs}, {tone: "second", value: s => s.jitterMs}], sayMs, 1),
    probed && graph(
      history, from, [key("warn", "Loss"), ", with ", key("bad", "outages"), " shaded"],
      [{tone: "warn", value: s => s.lossPercent}], loss => `${loss.toFixed(1)}%`, 5),
    el("div.faint", pair(sayTime(from), "now")),
  ];
}

// Routers stand in rows by their distance from this one, and the gateways in a row of their own.
function meshPicture(site, mesh) {
  const routers = new Map(site.routers.map(router => [router.id, {...router}]));
  const depth = router => routers.has(router.previous) ? depth(routers.get(router.previous)) + 1 : 0;
  const rows = [];
  for (const router of routers.values())
    (rows[depth(router)] ||= []).push(router);
  const gateways = site.gateways.map(gateway => ({...gateway}));
  rows.push(gateways);

  const width = 120 * Math.max(3, ...rows.map(row => row.length));
  rows.forEach((row, level) => row.forEach((node, place) => {
    node.x = (place + 0.5) * width / row.length;
    node.y = 24 + 76 * level;
  }));
  const line = (a, b, kind) => b && shape("line", {x1: a.x, y1: a.y, x2: b.x, y2: b.y, class: kind});
  const box = (node, tone, corner, name, remark) => shape(
    "g", {class: tone}, shape("title", {}, name),
    shape("rect", {x: node.x - 54, y: node.y - 19, width: 108, height: 38, rx: corner}),
    shape("text", {"x": node.x, "y": node.y - 3, "font-weight": 600},
          name.length > 13 ? `${name.slice(0, 12)}…` : name),
    shape("text", {x: node.x, y: node.y + 12}, remark));
  const stateOf = gateway => mesh.gateways.find(each => each.name === gateway.name)?.state || "unknown";

  return shape(
    "svg", {"class": "site", "viewBox": `0 0 ${width} ${76 * rows.length - 28}`, "role": "img",
            "aria-label": "The mesh"},
    [...routers.values()].map(router => [line(router, routers.get(router.previous), "unseen"),
                                         router.links.map(id => line(router, routers.get(id), ""))]),
    gateways.map(gateway => gateway.routers.map(id => line(gateway, routers.get(id), ""))),
    [...routers.values()].map(router => box(
      router, router.id === mesh.id ? "first" : "idle", 4, router.name || "router",
      `id ${router.id}${router.id === mesh.master ? ", master" : ""}`)),
    gateways.map(gateway => box(gateway, toneOf(stateOf(gateway)), 19, gateway.name, stateOf(gateway))));
}
