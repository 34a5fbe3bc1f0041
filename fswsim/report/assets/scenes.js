// Views in three dimensions, painted back to front on a plain canvas: they need no WebGL.
const add = (...vectors) => [0, 1, 2].map((i) => vectors.reduce((sum, v) => sum + v[i], 0));
const times = (k, v) => v.map((part) => k * part);
const dot = (a, b) => a.reduce((sum, part, i) => sum + part * b[i], 0);
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (v) => times(1 / (Math.hypot(...v) || 1), v);
const degrees = (angle) => (angle * 180) / Math.PI;
const ORIGIN = [0, 0, 0];
const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
const CORNERS = [[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]];
const BRIGHT = ["#6aa5ff", "#ffa25e", "#4fd6a0", "#ff7b97", "#b596f5", "#4fd0e3", "#e6c350", "#f29ad6"];
const DIM = "#76849b";

function rotate([w, ...u], v) {
  const twice = times(2, cross(u, v));
  return add(v, times(w, twice), cross(u, twice));
}

function circle(centre, a, b, radius, count = 32) {
  return Array.from({ length: count + 1 }, (_, i) => {
    const angle = (2 * Math.PI * i) / count;
    return add(centre, times(radius * Math.cos(angle), a), times(radius * Math.sin(angle), b));
  });
}

function unpack({ dtype, bdata }) {
  const bytes = Uint8Array.from(atob(bdata), (letter) => letter.charCodeAt(0));
  return new (dtype === "f4" ? Float32Array : Float64Array)(bytes.buffer);
}

const plain = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

// An orthographic camera that is turned by dragging. `reach` is what must fit from the middle.
class Scene {
  constructor(element, reach, compose) {
    element.classList.add("scene");
    element.scene = this;
    this.canvas = element.appendChild(document.createElement("canvas"));
    Object.assign(this, { reach, compose, azimuth: 0.6, elevation: 0.4 });
    this.canvas.onpointerdown = (event) => this.canvas.setPointerCapture(event.pointerId);
    this.canvas.onpointermove = (event) => {
      if (!event.buttons) return;
      this.azimuth -= event.movementX / 150;
      this.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, this.elevation + event.movementY / 150));
      this.paint();
    };
    new ResizeObserver(() => this.paint()).observe(this.canvas);
  }

  paint() {
    const { canvas, azimuth, elevation } = this;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = times(devicePixelRatio, [this.width, this.height]);
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    // A browser may print the canvas without its background.
    if (canvas.closest(".paper")) Object.assign(this.pen, { fillStyle: getComputedStyle(canvas).backgroundColor }).fillRect(0, 0, this.width, this.height);
    Object.assign(this.pen, { font: `12px ${THEME.layout.font.family}`, lineJoin: "round", textBaseline: "middle" });
    this.eye = [Math.cos(elevation) * Math.cos(azimuth), Math.cos(elevation) * Math.sin(azimuth), Math.sin(elevation)];
    this.right = [-Math.sin(azimuth), Math.cos(azimuth), 0];
    this.up = cross(this.eye, this.right);
    this.zoom = Math.min(this.width, this.height) / 2 / this.reach;
    this.strokes = [];
    this.compose(this);
    this.strokes.sort((a, b) => a.depth - b.depth).forEach(({ paint }) => paint(this.pen));
  }

  project(point) {
    return [this.width / 2 + this.zoom * dot(point, this.right), this.height / 2 - this.zoom * dot(point, this.up)];
  }

  shape(points, { stroke, fill, width = 1, dash = [], depth }) {
    depth ??= points.reduce((sum, point) => sum + dot(point, this.eye), 0) / points.length;
    this.strokes.push({ depth, paint: (pen) => {
      pen.beginPath();
      // Steps much shorter than a pixel would be painted faint.
      let last = [Infinity, 0];
      points.map((point) => this.project(point)).forEach(([x, y], i) => {
        if (fill || i === points.length - 1 || Math.hypot(x - last[0], y - last[1]) > 2) pen.lineTo(...(last = [x, y]));
      });
      Object.assign(pen, { strokeStyle: stroke, fillStyle: fill, lineWidth: width }).setLineDash(dash);
      if (fill) pen.fill();
      if (stroke) pen.stroke();
    } });
  }

  spot(point, pixels, fill, depth) {
    this.shape(circle(point, this.right, this.up, pixels / this.zoom, pixels > 2 ? 16 : 4), { fill, depth });
  }

  text(text, [x, y], fillStyle, textAlign = "center") {
    this.strokes.push({ depth: Infinity, paint: (pen) => Object.assign(pen, { fillStyle, textAlign }).fillText(text, x, y) });
  }

  arrow(from, to, stroke, label, style = {}) {
    const along = unit(add(to, times(-1, from))), pixel = 1 / this.zoom;
    const side = times(3.5 * pixel, unit(cross(along, this.eye))), neck = add(to, times(-10 * pixel, along));
    this.shape([from, neck], { stroke, width: 1.6, ...style });
    this.shape([to, add(neck, side), add(neck, times(-1, side))], { fill: stroke });
    if (label) this.text(label, this.project(add(to, times((8 + 3 * label.length) * pixel, along))), stroke);
  }

  // The inertial axes, small, in a corner.
  compass() {
    const corner = add(times((45 - this.width / 2) / this.zoom, this.right), times((50 - this.height / 2) / this.zoom, this.up));
    AXES.forEach((axis, i) => this.arrow(corner, add(corner, times(28 / this.zoom, axis)), DIM, "XYZ"[i], { width: 1 }));
    this.text("inertial", [45, this.height - 14], DIM);
  }
}

views.orbit = async (element, { paths, radius, is_earth, shores, footprints }) => {
  const tracks = paths.map(({ r }) => pointsOf(r));
  const outlines = [[shores, "#cfe0c3"], [footprints, "#5fe39a"]].flatMap(([r, stroke]) => (r ? linesOf(r, radius) : []).map((line) => [line, stroke]));
  const reach = tracks.flat().reduce((most, point) => Math.max(most, Math.hypot(...point)), radius) || 1;
  const scene = new Scene(element, 1.1 * reach, (scene) => {
    if (radius) globe(scene, radius, is_earth ? ["#3a6fb5", "#16305a"] : ["#8b8f96", "#3a3d44"]);
    for (const [line, stroke] of outlines) halves(scene, line, (points, depth) => depth > 0 && scene.shape(points, { stroke, depth: 1.5 }));
    tracks.forEach((track, index) => {
      // The globe lies at depth 0, so it hides what passes behind it.
      const stroke = BRIGHT[(index + 1) % BRIGHT.length];
      if (paths[index].joined) halves(scene, track, (points, depth) => scene.shape(points, { stroke, width: 1.4, depth }));
      else track.forEach((point) => scene.spot(point, 1, stroke));
      scene.spot(track[0], 4, stroke);
      if (paths.length > 1) scene.text(plain(paths[index].name), [12, 16 + 15 * index], stroke, "left");
    });
    const bar = 10 ** Math.floor(Math.log10(reach)), end = add(times((scene.width / 2 - 16) / scene.zoom, scene.right), times((14 - scene.height / 2) / scene.zoom, scene.up));
    scene.shape([end, add(end, times(-bar, scene.right))], { stroke: DIM, width: 2 });
    scene.text(`${bar.toLocaleString("en")} km`, [scene.width - 16, scene.height - 27], DIM, "right");
    scene.compass();
  });
  // Look from the side on which the first path lies, and not along its plane.
  const [first, second = first] = tracks[0];
  const normal = unit(cross(first, second)), eye = unit(add(times(0.8, unit(first)), times(normal[2] < -0.5 ? -0.6 : 0.6, normal), [0, 0, 0.2]));
  Object.assign(scene, { azimuth: Math.atan2(eye[1], eye[0]), elevation: Math.asin(eye[2]) }).paint();
};

function pointsOf(components) {
  const [x, y, z] = components.map(unpack);
  return Array.from(x, (_, i) => [x[i], y[i], z[i]]);
}

// Lines on a sphere, from unit vectors with NaN after each line.
function linesOf(components, radius) {
  const lines = [[]];
  for (const point of pointsOf(components)) {
    if (isNaN(point[0])) lines.push([]);
    else lines.at(-1).push(times(radius, point));
  }
  return lines;
}

// Cut a path where it crosses the plane of the screen.
function halves(scene, points, take) {
  const near = (i) => dot(points[i], scene.eye) > 0;
  for (let start = 0, i = 1; i < points.length; i++) {
    if (near(i) !== near(start) || i === points.length - 1) {
      take(points.slice(start, i + 1), near(start) ? 2 : -1);
      start = i;
    }
  }
}

function globe(scene, radius, [light, dark]) {
  const [x, y] = scene.project(ORIGIN), size = radius * scene.zoom;
  const fill = scene.pen.createRadialGradient(x - size / 3, y - size / 3, 0, x, y, size);
  fill.addColorStop(0, light);
  fill.addColorStop(1, dark);
  scene.shape(circle(ORIGIN, scene.right, scene.up, radius, 96), { fill, depth: 0 });
  for (let step = 0; step < 6; step++) {
    const angle = (step * Math.PI) / 6, [c, s] = [Math.cos(angle), Math.sin(angle)];
    for (const ring of [circle(ORIGIN, [c, s, 0], AXES[2], radius, 96), circle([0, 0, radius * c], AXES[0], AXES[1], radius * s, 96)]) {
      halves(scene, ring, (points, depth) => depth > 0 && scene.shape(points, { stroke: "#ffffff26", depth: 1 }));
    }
  }
}

views.playback = async (element, data) => {
  const t = unpack(data.t), [start, end] = [t[0], t.at(-1)];
  const tracks = Object.entries(data.tracks).map(([name, parts]) => [name, parts.map(unpack)]);
  const modes = data.modes.map(([name, starts, stops]) => [plain(name), unpack(starts), unpack(stops)]);
  let now = start;

  function state() {
    const i = Math.max(0, t.findLastIndex((time) => time <= now)), next = Math.min(i + 1, t.length - 1);
    const share = Math.max(0, (now - t[i]) / (t[next] - t[i] || 1));
    const pose = Object.fromEntries(tracks.map(([name, parts]) => {
      const [a, b] = [i, next].map((frame) => parts.map((part) => part[frame]));
      const sign = name === "q" && dot(a, b) < 0 ? -1 : 1;
      return [name, a.map((part, k) => part + share * (sign * b[k] - part))];
    }));
    const mode = modes.find(([, starts, stops]) => starts.some((from, k) => from <= now && (now < stops[k] || stops[k] >= end)));
    return { ...pose, q: unit(pose.q), mode: mode?.[0] };
  }

  const scene = new Scene(element, Math.max(1.62, data.reach), (scene) => spacecraft(scene, (element.pose = state()), data));
  const controls = element.appendChild(Object.assign(document.createElement("div"), { className: "controls" }));
  const [button, slider, clock, speed] = ["button", "input", "output", "select"].map((tag) => controls.appendChild(document.createElement(tag)));
  Object.assign(slider, { type: "range", min: start, max: end, step: "any", ariaLabel: "Time" });
  // The first speed on offer that plays the run in three minutes is chosen.
  const rates = [0.1, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 1e5, 1e6, 1e7].filter((rate) => rate <= Math.max(1, end - start));
  rates.forEach((rate) => speed.add(new Option(`${rate.toLocaleString("en")}×`, rate)));
  Object.assign(speed, { value: rates.find((rate) => rate >= 1 && 180 * rate >= end - start) ?? rates.at(-1), ariaLabel: "Speed" });

  function show(time) {
    slider.value = now = time;
    clock.value = `${(now * data.scale).toFixed(data.unit === "s" ? 1 : 3)} ${data.unit}`;
    scene.paint();
  }

  let frame = 0;
  function pause() {
    cancelAnimationFrame(frame);
    [frame, button.textContent] = [0, "Play"];
  }
  function play(before) {
    frame = requestAnimationFrame((stamp) => {
      show(Math.min(end, now + (speed.value * (stamp - (before ?? stamp))) / 1000));
      if (now < end) play(stamp);
      else pause();
    });
  }
  button.onclick = () => {
    if (frame) return pause();
    if (now >= end) now = start;
    button.textContent = "Pause";
    play();
  };
  slider.oninput = () => show(+slider.value);
  pause();
  show(start);
};

// A box, by its centre and half edges, on a frame that moves in the body. Without one, a dot.
function part(scene, q, [x, y, z, ...turn], [centre, ...halves], ink) {
  const placed = (point) => rotate(q, add([x, y, z], rotate(unit(turn), point)));
  if (!centre) return scene.spot(placed(ORIGIN), 6, ink);
  halves.forEach((half, i) => {
    const [a, b] = [1, 2].map((k) => halves[(i + k) % 3]);
    for (const side of [-1, 1]) {
      const corners = CORNERS.map(([u, v]) => placed(add(centre, times(side, half), times(u, a), times(v, b))));
      scene.shape(corners, { stroke: ink, fill: `${ink}30` });
    }
  });
}

// One side of a surface, shaded by how it faces the eye. Gimbals show through it.
function face(scene, corners, hasCells, opacity) {
  const normal = unit(add(...corners.map((corner, i) => cross(corners.at(i - 1), corner)))), facing = dot(normal, scene.eye);
  const fill = `hsl(${hasCells ? "222 65%" : "40 8%"} ${28 + 30 * Math.max(facing, 0)}% / ${opacity})`;
  scene.shape([...corners, corners[0]], { stroke: "#c3d0e6aa", fill, depth: facing > 0 ? undefined : -9 });
}

function spacecraft(scene, pose, { gimbal_axes, spin_axes, parts, faces }) {
  const { q, gimbals = [], wheels, sun, nadir, mode } = pose;
  parts.forEach((outline, i) => part(scene, q, pose[`part_${i}`], outline, BRIGHT[i % BRIGHT.length]));
  faces.forEach(([corners, hasCells]) => face(scene, corners.map((corner) => rotate(q, corner)), hasCells, gimbals.length ? 0.3 : 1));
  const body = AXES.map((axis) => rotate(q, axis));
  const half = faces.length ? AXES.map((axis) => Math.max(0, ...faces.flatMap(([corners]) => corners.map((corner) => dot(corner, axis))))) : [0.95, 0.95, 0.5];
  body.forEach((axis, i) => {
    const [a, b] = [1, 2].map((k) => times(half[(i + k) % 3], body[(i + k) % 3]));
    for (const side of faces.length ? [] : [-1, 1]) {
      const corners = CORNERS.map(([u, v]) => add(times(side * half[i], axis), times(u, a), times(v, b)));
      const facing = side * dot(axis, scene.eye);
      scene.shape(corners, facing > 0 ? { stroke: "#c3d0e6aa", fill: "#9db8e60d", depth: 9 } : { stroke: "#56657f", fill: `rgb(70 92 130 / ${0.2 - 0.3 * facing})`, depth: -9 });
    }
    scene.arrow(times(half[i], axis), times(1.5, axis), ["#ff6b6b", "#5fd98a", "#6aa5ff"][i], "xyz"[i]);
  });
  gimbals.forEach((angle, i) => {
    const around = (2 * Math.PI * i) / gimbals.length, radius = Math.min(0.26, 0.45 * Math.sin(Math.PI / Math.max(gimbals.length, 2)));
    const centre = rotate(q, [0.58 * Math.cos(around), 0.58 * Math.sin(around), 0]);
    const gimbal = rotate(q, gimbal_axes[i]), spin0 = rotate(q, spin_axes[i]);
    const spin = add(times(Math.cos(angle), spin0), times(Math.sin(angle), cross(gimbal, spin0)));
    const ink = BRIGHT[i % BRIGHT.length], along = (length, axis) => add(centre, times(length * radius, axis));
    const [top, bottom] = [0.14, -0.14].map((height) => circle(along(height, spin), gimbal, cross(gimbal, spin), radius));
    const depth = dot(centre, scene.eye), towards = Math.sign(dot(spin, scene.eye)) || 1, rim = `color-mix(in srgb, ${ink} 55%, #101826)`;
    top.slice(1).forEach((point, k) => scene.shape([top[k], point, bottom[k + 1], bottom[k]], { fill: rim, stroke: rim, depth }));
    scene.shape(towards > 0 ? top : bottom, { fill: ink, depth: depth + 1e-6 });
    for (const side of [-1, 1]) scene.shape([along(side, gimbal), along(1.5 * side, gimbal)], { stroke: "#c3d0e6", width: 3 });
    const sense = wheels[i] < 0 ? -1 : 1;
    scene.arrow(along(0.14 * sense, spin), along(1.5 * sense, spin), "#fff");
    const rpm = (wheels[i] * 30) / Math.PI;
    scene.text(`${i + 1}:  ${fixed(degrees(angle), 1)}°   ${rpm.toFixed(0)} rpm`, [scene.width - 12, 16 + 16 * i], ink, "right");
  });
  for (const [direction, ink, name] of [[sun, "#ffd65c", "Sun"], [nadir, "#4fd0e3", "nadir"]]) {
    if (direction?.some(Boolean)) scene.arrow(times(1.15, unit(direction)), times(1.55, unit(direction)), ink, name, { dash: [4, 3] });
  }
  const [x, y, z] = body;
  const euler = { roll: Math.atan2(y[2], z[2]), pitch: Math.atan2(-x[2], Math.hypot(x[0], x[1])), yaw: Math.atan2(x[1], x[0]) };
  const lines = Object.entries(euler).map(([name, angle]) => `${name} ${fixed(degrees(angle), 2)}°`);
  [...(mode ? [mode] : []), ...lines].forEach((line, i) => scene.text(line, [12, 16 + 16 * i], "#dbe3f0", "left"));
  scene.compass();
}

const fixed = (value, digits) => (+value.toFixed(digits) + 0).toFixed(digits);
