// The slider's position is the only state. The video, the cursors and the readout follow it.
const player = document.getElementById("player");
const [video, button, slider, readout] = ["video", "button", "input", "output"].map(
  (tag) => player.querySelector(tag),
);
const { steps, times, rate, start, end, noun } = JSON.parse(player.dataset.stops);
const cursors = document.querySelectorAll(".cursor");
const last = times.length - 1;
let animation = null;

function show(stop) {
  slider.value = stop;
  readout.value = `${noun} ${steps[stop]}, ${times[stop].toFixed(2)} s`;
  slider.setAttribute("aria-valuetext", readout.value);
  const left = `${(100 * (times[stop] - start)) / (end - start)}%`;
  for (const cursor of cursors) cursor.style.left = left;
}

function seek(stop) {
  pause();
  show(stop);
  // The middle of the frame, since rounding could put its start in the frame before.
  if (video) video.currentTime = (stop + 0.5) / rate;
}

function play() {
  const first = slider.valueAsNumber === last ? 0 : slider.valueAsNumber;
  seek(first);
  button.textContent = "Pause";
  // A pause that comes before playing has begun rejects this promise.
  video?.play().catch(() => {});
  const began = performance.now();
  const advance = () => {
    const elapsed = (performance.now() - began) / 1000;
    const seconds = video && !video.error ? video.currentTime : (first + 0.5) / rate + elapsed;
    const stop = Math.floor(seconds * rate);
    if (stop >= last) return seek(last);
    show(stop);
    animation = requestAnimationFrame(advance);
  };
  advance();
}

function pause() {
  cancelAnimationFrame(animation);
  animation = null;
  video?.pause();
  button.textContent = "Play";
}

function toggle() {
  if (animation === null) play();
  else seek(slider.valueAsNumber);
}

function stopUnder(pointer, axes) {
  const box = axes.getBoundingClientRect();
  const time = start + ((end - start) * (pointer.clientX - box.left)) / box.width;
  const gaps = times.map((each) => Math.abs(each - time));
  return gaps.indexOf(Math.min(...gaps));
}

button.addEventListener("click", toggle);
slider.addEventListener("input", () => seek(slider.valueAsNumber));
slider.addEventListener("keydown", (event) => {
  if (event.key !== " ") return;
  event.preventDefault();
  toggle();
});
for (const axes of document.querySelectorAll(".axes")) {
  axes.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    axes.setPointerCapture(event.pointerId);
    seek(stopUnder(event, axes));
  });
  axes.addEventListener("pointermove", (event) => {
    if (axes.hasPointerCapture(event.pointerId)) seek(stopUnder(event, axes));
  });
  axes.addEventListener("click", () => slider.focus({ preventScroll: true }));
}
seek(0);
