// The time slider. `flock` is the player of player.go.
const [canvas, play, slider, clock, chooser] =
  ["flock", "play", "slider", "clock", "view"].map((id) => document.getElementById(id));
const pen = canvas.getContext("2d");
const bytes = (base64) => Uint8Array.from(atob(base64), (c) => c.charCodeAt(0));
const pushed = bytes(flock.pushed);
const values = flock.coordinates.map((c) => c.values.map((v) => new DataView(bytes(v).buffer)));
const margin = { left: 130, right: 30, top: 50, bottom: 95 };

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

// An axis maps a coordinate onto `length` pixels from `start`, at `unit` a pixel.
function axis(index, side, start, length, unit) {
  const c = flock.coordinates[index];
  const span = unit * Math.abs(length);
  const low = (c.low + c.high - span) / 2;
  const place = (v) => start + ((v - low) / span) * length;
  const value = (i) => c.low + ((c.high - c.low) * values[index][side].getUint16(2 * i, true)) / 65535;
  return { label: c.label, low, high: low + span, place, particle: (i) => place(value(i)) };
}

function drawSide(side, view, frame) {
  const box = {
    left: (side * canvas.width) / 2 + margin.left,
    top: margin.top,
    width: canvas.width / 2 - margin.left - margin.right,
    height: canvas.height - margin.top - margin.bottom,
  };
  const extent = (index) => flock.coordinates[index].high - flock.coordinates[index].low;
  const units = [extent(view.across) / box.width, extent(view.up) / box.height];
  if (view.equal) units.fill(Math.max(...units));
  const x = axis(view.across, side, box.left, box.width, units[0]);
  const y = axis(view.up, side, box.top + box.height, -box.height, units[1]);
  drawAxes(box, x, y, side ? "controlled" : "uncontrolled");
  const radius = flock.particles > 100 ? 4 : 7;
  for (const highlighted of [false, true]) {
    pen.fillStyle = highlighted ? "#d55e00cc" : "#0072b299";
    for (let i = frame * flock.particles; i < (frame + 1) * flock.particles; i++) {
      if (Boolean(side && pushed[i]) !== highlighted) continue;
      pen.beginPath();
      pen.arc(x.particle(i), y.particle(i), highlighted ? 1.5 * radius : radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }
}

function draw() {
  const frame = Number(slider.value);
  pen.clearRect(0, 0, canvas.width, canvas.height);
  for (const side of [0, 1]) drawSide(side, flock.views[chooser.selectedIndex], frame);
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
  chooser.add(new Option(`${flock.coordinates[view.up].label} against ${flock.coordinates[view.across].label}`));
}
chooser.hidden = flock.views.length === 1;
slider.max = flock.times.length - 1;
slider.addEventListener("input", draw);
chooser.addEventListener("change", draw);
draw();
