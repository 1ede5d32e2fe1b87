// Plays the samples that replay.rs took. Positions are in thousandths of the radio's range.
"use strict";
(() => {
  const RANGE = 1000;
  const SECONDS_TO_PLAY = 40;
  // More paths than this would hide everything else.
  const MOST_HOPS_DRAWN = 400;
  const MARGIN = 18;
  const byId = (id) => document.getElementById(id);
  const { names, packets, field } = JSON.parse(byId("samples").textContent);
  const { frames, destinations } = field;
  const duration = frames.at(-1).time;
  // A packet's few milliseconds would pass unseen, so its journey is drawn out over this long.
  const journeyTime = duration / SECONDS_TO_PLAY;
  const canvas = byId("field");
  const pen = canvas.getContext("2d");
  const xs = new Float64Array(names.length);
  const ys = new Float64Array(names.length);
  const bounds = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  const view = { scale: 1, left: 0, width: 0, height: 0 };
  let time = duration / 2;
  let lastTick = null;

  frames.forEach((frame, index) => {
    frame.positions?.forEach((value, place) => {
      const [low, high] = place % 2 ? ["bottom", "top"] : ["left", "right"];
      bounds[low] = Math.min(bounds[low], value);
      bounds[high] = Math.max(bounds[high], value);
    });
    frame.positions ??= frames[index - 1].positions;
    frame.routes ??= frames[index - 1].routes;
  });

  // An even part of the packets, so that about as many hops as will fit are on show at once.
  const allHops = packets.reduce((sum, packet) => sum + 1 + packet.hops.length / 2, 0);
  const busyTime = packets.at(-1)?.time - packets[0]?.time + journeyTime;
  const stride = Math.ceil((allHops * journeyTime) / busyTime / MOST_HOPS_DRAWN);
  const drawnPackets = packets.filter((_, index) => index % stride === 0);

  function fit() {
    const width = Math.max(bounds.right - bounds.left, 1);
    const height = Math.max(bounds.top - bounds.bottom, 1);
    view.width = canvas.clientWidth;
    view.scale = Math.min((view.width - 2 * MARGIN) / width, 620 / height);
    view.left = (view.width - width * view.scale) / 2;
    view.height = height * view.scale + 2 * MARGIN + 20;
    canvas.width = view.width * devicePixelRatio;
    canvas.height = view.height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    draw();
  }

  // Puts every node where it is now, in pixels, and returns the last frame before now.
  function placeNodes() {
    const index = frames.findLastIndex((frame) => frame.time <= time);
    const [before, after] = [frames[index], frames[index + 1] ?? frames[index]];
    const share = (time - before.time) / (after.time - before.time || 1);
    const at = (place) => before.positions[place] * (1 - share) + after.positions[place] * share;
    for (let node = 0; node < names.length; node++) {
      xs[node] = view.left + (at(2 * node) - bounds.left) * view.scale;
      ys[node] = MARGIN + (bounds.top - at(2 * node + 1)) * view.scale;
    }
    return before;
  }

  function begin(color, width) {
    pen.strokeStyle = pen.fillStyle = color;
    pen.lineWidth = width;
    pen.beginPath();
  }

  // Adds the first `share` of the way between two nodes to the path, and returns where it ends.
  function segment(from, to, share = 1) {
    const end = [xs[from] + (xs[to] - xs[from]) * share, ys[from] + (ys[to] - ys[from]) * share];
    pen.moveTo(xs[from], ys[from]);
    pen.lineTo(...end);
    return end;
  }

  function disc(x, y, radius) {
    pen.moveTo(x + radius, y);
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  }

  function drawLinks(down) {
    const MOST_LINKS = 20000;
    const reach = RANGE * view.scale;
    const up = [...names.keys()].filter((node) => !down.has(node)).sort((a, b) => xs[a] - xs[b]);
    let links = 0;
    begin("#c3cad3", 0.7);
    for (let i = 0; i < up.length && links < MOST_LINKS; i++) {
      for (let j = i + 1; j < up.length && xs[up[j]] - xs[up[i]] <= reach; j++) {
        if ((xs[up[j]] - xs[up[i]]) ** 2 + (ys[up[j]] - ys[up[i]]) ** 2 <= reach ** 2) {
          segment(up[i], up[j]);
          links++;
        }
      }
    }
    if (links < MOST_LINKS) pen.stroke();
    else pen.fillText("too many links to draw", view.width - 160, view.height - 10);
  }

  // A wedge from each node that points to its next hop, as broad as that hop is likely.
  function drawRoutes(triples, size) {
    begin("#009e73", 1);
    for (let i = 0; i < triples.length; i += 3) {
      const [node, via, percent] = [triples[i], triples[i + 1], triples[i + 2]];
      const [dx, dy] = [xs[via] - xs[node], ys[via] - ys[node]];
      const breadth = (size * percent) / 100 / (Math.hypot(dx, dy) || 1);
      pen.moveTo(xs[node] - dy * breadth, ys[node] + dx * breadth);
      pen.lineTo(xs[node] + dx * 0.9, ys[node] + dy * 0.9);
      pen.lineTo(xs[node] + dy * breadth, ys[node] - dx * breadth);
    }
    pen.fill();
  }

  function drawPacket(packet, size) {
    const age = (time - packet.time) / journeyTime;
    const hops = packet.hops.length / 2;
    const travelled = Math.min(1, age * 1.6) * hops;
    let head = packet.source === null ? null : [xs[packet.source], ys[packet.source]];
    pen.globalAlpha = Math.min(0.85, 2.5 * (1 - age));
    begin(packet.lost ? "#d55e00" : "#0072b2", size * 0.55);
    for (let hop = 0; hop < travelled; hop++) {
      head = segment(packet.hops[2 * hop], packet.hops[2 * hop + 1], Math.min(1, travelled - hop));
    }
    if (packet.lostAt !== null && travelled === hops) {
      for (const slope of [2 * size, -2 * size]) {
        pen.moveTo(xs[packet.lostAt] - 2 * size, ys[packet.lostAt] - slope);
        pen.lineTo(xs[packet.lostAt] + 2 * size, ys[packet.lostAt] + slope);
      }
    }
    pen.stroke();
    pen.beginPath();
    if (head && travelled < hops) disc(...head, size * 1.1);
    pen.fill();
    pen.globalAlpha = 1;
  }

  function drawNodes(down, size) {
    for (const isDown of [false, true]) {
      begin("#1c2430", 1);
      names.forEach((_, node) => down.has(node) === isDown && disc(xs[node], ys[node], size));
      if (isDown) pen.stroke();
      else pen.fill();
    }
    if (names.length <= 100) {
      pen.fillStyle = "#5b6675";
      names.forEach((name, node) => pen.fillText(name, xs[node] + size + 2, ys[node] - size, 80));
    }
  }

  function drawRuler() {
    const [y, length] = [view.height - 12, Math.min(RANGE * view.scale, view.width / 2)];
    const metres = Number(((length / view.scale / RANGE) * field.range).toPrecision(3));
    begin("#5b6675", 1.5);
    pen.moveTo(MARGIN, y);
    pen.lineTo(MARGIN + length, y);
    pen.stroke();
    pen.fillText(`${metres} m`, MARGIN + length + 6, y + 4);
  }

  function draw() {
    const frame = placeNodes();
    const down = new Set(frame.down);
    const size = names.length > 300 ? 2 : 4;
    const chosen = byId("destination").value;
    pen.clearRect(0, 0, view.width, view.height);
    pen.font = "12px sans-serif";
    if (byId("show-links").checked) drawLinks(down);
    if (chosen !== "") drawRoutes(frame.routes[chosen], size * 1.2);
    if (byId("show-packets").checked) {
      const isUnderWay = (packet) => packet.time <= time && time < packet.time + journeyTime;
      drawnPackets.filter(isUnderWay).forEach((packet) => drawPacket(packet, size));
    }
    drawNodes(down, size);
    if (chosen !== "") {
      begin("#009e73", 3);
      disc(xs[destinations[chosen]], ys[destinations[chosen]], 11);
      pen.stroke();
    }
    drawRuler();
    byId("scrub").value = time;
    byId("clock").textContent = `${time.toFixed(duration < 10 ? 2 : 1)} s`;
  }

  function setPlaying(playing) {
    lastTick = playing ? performance.now() : null;
    byId("play").textContent = playing ? "Pause" : "Play";
    if (playing) requestAnimationFrame(tick);
  }

  function tick() {
    if (lastTick === null) return;
    const now = performance.now();
    const seconds = ((now - lastTick) / 1000) * byId("speed").value;
    time = Math.min(duration, time + (seconds * duration) / SECONDS_TO_PLAY);
    draw();
    lastTick = now;
    if (time < duration) requestAnimationFrame(tick);
    else setPlaying(false);
  }

  destinations.forEach((node, index) => {
    byId("destination").add(new Option(`node ${names[node]}`, index, false, index === 0));
  });
  byId("scrub").max = duration;
  byId("scrub").oninput = (event) => {
    time = Number(event.target.value);
    draw();
  };
  byId("play").onclick = () => {
    if (time >= duration) time = 0;
    setPlaying(lastTick === null);
  };
  byId("layers").onchange = draw;
  canvas.onmousemove = ({ offsetX, offsetY }) => {
    const node = names.findIndex((_, n) => Math.hypot(xs[n] - offsetX, ys[n] - offsetY) < 7);
    byId("pointed").textContent = node < 0 ? "" : `node ${names[node]}`;
  };
  // It opens where there is most likely something to see: among the packets.
  if (packets.length > 0) time = packets[packets.length >> 1].time;
  addEventListener("resize", fit);
  fit();
})();
