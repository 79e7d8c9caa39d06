// The time slider. `flock` is the player of player.go.
const [canvas, play, slider, clock, chooser] =
  ["flock", "play", "slider", "clock", "view"].map((id) => document.getElementById(id));
const pen = canvas.getContext("2d");
const bytes = (base64) => Uint8Array.from(atob(base64), (c) => c.charCodeAt(0));
const pushed = bytes(flock.pushed);
const values = flock.sides.map((side) => side.coordinates.map((c) => new DataView(bytes(c.values).buffer)));
const margin = { left: 130, right: 30, top: 50, bottom: 95 };

// A picture of the running cost is decoded in the background, so the frame is drawn again once all are there.
let awaited = flock.backdrops?.pictures.length;
const pictures = flock.backdrops?.pictures.map(({ across, up, png }) => {
  const image = new Image();
  image.addEventListener("load", () => {
    awaited -= 1;
    if (awaited === 0) draw();
  });
  image.src = `data:image/png;base64,${png}`;
  return { across, up, image };
});

function drawKey({ low, high, colours }) {
  const label = (v) => String(Number((Math.abs(v) < (high - low) / 1000 ? 0 : v).toPrecision(3)));
  document.getElementById("low").textContent = label(low);
  document.getElementById("high").textContent = label(high);
  document.getElementById("shades").style.background = `linear-gradient(to right, ${colours.join(", ")})`;
}

function drawBackdrop(box, x, y, side, frame) {
  const shown = flock.backdrops?.shown[side][chooser.selectedIndex];
  if (!shown || awaited > 0) return;
  const { across, up, image } = pictures[shown[frame]];
  const [left, right] = across.map(x.place);
  const [bottom, top] = up.map(y.place);
  pen.save();
  pen.beginPath();
  pen.rect(box.left, box.top, box.width, box.height);
  pen.clip();
  pen.imageSmoothingQuality = "high";
  pen.drawImage(image, left, top, right - left, bottom - top);
  pen.restore();
}

function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * ([1, 2, 5].find((k) => (high - low) / (k * power) <= 6.5) ?? 10);
  return Array.from({ length: 8 }, (_, k) => (Math.ceil(low / step) + k) * step).filter((v) => v <= high);
}

function drawAxes(box, x, y, title) {
  const label = (v) => String(Number(v.toPrecision(10)));
  pen.strokeStyle = "#888";
  pen.lineWidth = 2;
  pen.strokeRect(box.left, box.top, box.width, box.height);
  pen.fillStyle = "#1a1a1a";
  pen.font = "26px sans-serif";
  pen.textBaseline = "middle";
  pen.textAlign = "right";
  for (const v of ticks(y.low, y.high)) pen.fillText(label(v), box.left - 10, y.place(v));
  pen.textAlign = "center";
  for (const v of ticks(x.low, x.high)) pen.fillText(label(v), x.place(v), box.top + box.height + 24);
  pen.font = "28px sans-serif";
  pen.fillText(title, box.left + box.width / 2, box.top - 24);
  pen.fillText(x.label, box.left + box.width / 2, box.top + box.height + 66);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(y.label, -box.top - box.height / 2, box.left - 100);
  pen.restore();
}

// A view may have the time in place of a coordinate.
const timeAxis = -1;
const time = { label: "time t", low: flock.times[0], high: flock.times.at(-1) };
const coordinate = (side, index) => (index === timeAxis ? time : flock.sides[side].coordinates[index]);

// An axis maps a coordinate onto `length` pixels from `start`, at `unit` a pixel.
function axis(index, side, start, length, unit) {
  const c = coordinate(side, index);
  const span = unit * Math.abs(length);
  const low = (c.low + c.high - span) / 2;
  const place = (v) => start + ((v - low) / span) * length;
  const stored = (i) => c.low + ((c.high - c.low) * values[side][index].getUint16(2 * i, true)) / 65535;
  const value = index === timeAxis ? (i) => flock.times[Math.floor(i / flock.particles)] : stored;
  return { label: c.label, low, high: low + span, place, particle: (i) => place(value(i)) };
}

// A target is a ring, or a dashed line if it has only one of the axes.
function drawTarget({ at, colour }, view, box, x, y) {
  const [across, up] = [at[view.across] ?? null, at[view.up] ?? null];
  pen.strokeStyle = colour;
  pen.lineWidth = 2;
  pen.beginPath();
  if (across !== null && up !== null) {
    pen.strokeStyle = "#000";
    pen.arc(x.place(across), y.place(up), 14, 0, 2 * Math.PI);
  } else if (across !== null) {
    pen.setLineDash([12, 8]);
    pen.moveTo(x.place(across), box.top);
    pen.lineTo(x.place(across), box.top + box.height);
  } else if (up !== null) {
    pen.setLineDash([12, 8]);
    pen.moveTo(box.left, y.place(up));
    pen.lineTo(box.left + box.width, y.place(up));
  }
  pen.stroke();
  pen.setLineDash([]);
}

// A group's paths up to a frame. Each step is drawn as it was pushed, or not.
function drawPaths({ members, colours }, x, y, frame, steered) {
  pen.lineWidth = members.length > 100 ? 1.5 : 2.5;
  for (const highlighted of [false, true]) {
    pen.strokeStyle = highlighted ? `${colours[1]}80` : `${colours[0]}60`;
    for (const particle of members) {
      pen.beginPath();
      for (let i = particle; i < frame * flock.particles; i += flock.particles) {
        if (Boolean(steered && pushed[i]) !== highlighted) continue;
        pen.moveTo(x.particle(i), y.particle(i));
        pen.lineTo(x.particle(i + flock.particles), y.particle(i + flock.particles));
      }
      pen.stroke();
    }
  }
}

function drawDots({ members, colours, followed }, x, y, frame, steered) {
  let radius = members.length > 100 ? 4 : 7;
  if (followed) radius = 9;
  for (const highlighted of [false, true]) {
    pen.fillStyle = highlighted ? `${colours[1]}cc` : `${colours[0]}99`;
    for (const particle of members) {
      const i = frame * flock.particles + particle;
      if (Boolean(steered && pushed[i]) !== highlighted) continue;
      pen.beginPath();
      pen.arc(x.particle(i), y.particle(i), highlighted ? 1.5 * radius : radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }
}

function drawSide(side, view, frame) {
  const { title, steered } = flock.sides[side];
  const box = {
    left: (side * canvas.width) / flock.sides.length + margin.left,
    top: margin.top,
    width: canvas.width / flock.sides.length - margin.left - margin.right,
    height: canvas.height - margin.top - margin.bottom,
  };
  const extent = (index) => coordinate(side, index).high - coordinate(side, index).low;
  const units = [extent(view.across) / box.width, extent(view.up) / box.height];
  if (view.equal) units.fill(Math.max(...units));
  const x = axis(view.across, side, box.left, box.width, units[0]);
  const y = axis(view.up, side, box.top + box.height, -box.height, units[1]);
  drawBackdrop(box, x, y, side, frame);
  drawAxes(box, x, y, title);
  for (const group of flock.groups) {
    if (view.across === timeAxis || (group.followed && view.equal)) drawPaths(group, x, y, frame, steered);
    drawDots(group, x, y, frame, steered);
  }
  for (const target of flock.targets) drawTarget(target, view, box, x, y);
}

function draw() {
  const frame = Number(slider.value);
  pen.clearRect(0, 0, canvas.width, canvas.height);
  for (const side of flock.sides.keys()) drawSide(side, flock.views[chooser.selectedIndex], frame);
  clock.textContent = `t = ${Number(flock.times[frame].toPrecision(5))}`;
}

let timer = null;

function pause() {
  clearInterval(timer);
  timer = null;
  play.textContent = "Play";
}

play.addEventListener("click", () => {
  if (timer !== null) return pause();
  if (slider.value === slider.max) slider.value = 0;
  draw();
  play.textContent = "Pause";
  timer = setInterval(() => {
    slider.stepUp();
    draw();
    if (slider.value === slider.max) pause();
  }, Math.min(400, 8000 / flock.times.length));
});

for (const view of flock.views) {
  chooser.add(new Option(`${coordinate(0, view.up).label} against ${coordinate(0, view.across).label}`));
}
if (flock.backdrops) drawKey(flock.backdrops);
chooser.hidden = flock.views.length === 1;
slider.max = flock.times.length - 1;
slider.addEventListener("input", draw);
chooser.addEventListener("change", draw);
draw();
