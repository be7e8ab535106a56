"use strict";

function animate(section) {
  const motion = JSON.parse(section.dataset.motion);
  const svg = section.querySelector("svg");
  const slider = section.querySelector("input");
  const button = section.querySelector("button");

  function set(element, attributes) {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }
  const add = (tag, attributes) =>
    svg.appendChild(set(document.createElementNS(svg.namespaceURI, tag), attributes));
  const line = (stroke, width, kind) =>
    add("path", { stroke, "stroke-width": width, fill: "none", class: kind });
  const through = (points) => "M" + points.join("L");

  const plans = motion.colours.map((colour) => line(colour, 1.2, "plan"));
  const trails = motion.colours.map((colour) => line(colour, 2.6, "trail"));
  const bodies = motion.colours.map((fill) => add("circle", { fill, r: 5.5, class: "body" }));
  const cursor = line("black", 1, "cursor");
  const place = add("circle", { r: 3.5, class: "place" });

  function show() {
    const sample = Number(slider.value);
    const x = motion.x[sample];
    const planned = motion.plans[Math.floor(sample / motion.stride)];
    motion.tracks.forEach((track, player) => {
      set(plans[player], { d: planned.map((path) => through(path[player])).join("") });
      set(trails[player], { d: through(track.slice(0, sample + 1)) });
      set(bodies[player], { cx: track[sample][0], cy: track[sample][1] });
    });
    set(cursor, { d: motion.spans.map(([low, high]) => `M${x},${low}V${high}`).join("") });
    set(place, { cx: x, cy: motion.treeY[sample] });
    section.querySelector("output").textContent = motion.captions[sample];
  }

  let timer = null;
  function pause() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }
  function play() {
    if (slider.value === slider.max) slider.value = 0;
    const seconds = Math.max(4, motion.times.at(-1) - motion.times[0]);
    timer = setInterval(() => {
      slider.stepUp();
      show();
      if (slider.value === slider.max) pause();
    }, (1000 * seconds) / motion.times.length);
    button.textContent = "Pause";
  }

  button.addEventListener("click", () => (timer === null ? play() : pause()));
  slider.addEventListener("input", show);
  show();
}

document.querySelectorAll("section[data-motion]").forEach(animate);
