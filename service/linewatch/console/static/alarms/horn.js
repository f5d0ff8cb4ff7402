// The sound. It is a loop, not a timer, since a browser slows the timers of a hidden tab.

import { isOld, state, update } from "../core/state.js";
import { isUrgent, needsAttention } from "./kinds.js";

// Each is the loop's length in seconds, and its tones' start and pitch.
const CALLS = {
  urgent: [
    1.2,
    [
      [0, 988],
      [0.2, 784],
      [0.4, 988],
      [0.6, 784],
    ],
  ],
  alarm: [
    2.5,
    [
      [0, 784],
      [0.25, 622],
    ],
  ],
  unwatched: [
    6,
    [
      [0, 440],
      [0.25, 440],
    ],
  ],
};
const TONE = 0.18;

const audio = new AudioContext();
audio.onstatechange = () => update();
// Browsers allow no sound until the page has been touched.
for (const event of ["click", "keydown"]) addEventListener(event, () => audio.resume(), { capture: true });

let playing = { call: null };
let hushed = false;

export const isBlocked = () => audio.state !== "running";

/** No alarm can be acknowledged for a lost connection or old data, so their sound has a button of its own. */
export const canHush = () => playing.call === "unwatched" || (state.lostSince !== null && playing.call !== null);

export function hush() {
  hushed = state.lostSince === null ? "stale" : "lost";
  update();
}

export function testHorn() {
  play("alarm", false);
}

/** Starts, changes or stops the sound to suit the state. */
export function sound() {
  if (!isOld() || (hushed === "lost") !== (state.lostSince !== null)) hushed = false;
  const call = callFor();
  if (call === playing.call) return;
  playing.source?.stop();
  playing = { call, source: call && play(call, true) };
}

function callFor() {
  if (hushed === "lost" || !state.status) return null;
  const waiting = state.alarms.filter(needsAttention);
  if (waiting.some((alarm) => alarm.priority === "critical")) return "urgent";
  if (waiting.some(isUrgent)) return "alarm";
  return isOld() && !hushed ? "unwatched" : null;
}

function play(call, loop) {
  const [seconds, tones] = CALLS[call];
  const rate = audio.sampleRate;
  const buffer = new AudioBuffer({ length: Math.round(seconds * rate), sampleRate: rate });
  const samples = buffer.getChannelData(0);
  for (const [start, pitch] of tones) {
    for (let index = 0; index < TONE * rate; index++) {
      const swell = Math.min(1, 4 * Math.sin((Math.PI * index) / (TONE * rate)));
      samples[Math.round(start * rate) + index] = 0.4 * swell * Math.sin((2 * Math.PI * pitch * index) / rate);
    }
  }
  const source = new AudioBufferSourceNode(audio, { buffer, loop });
  source.connect(audio.destination);
  source.start();
  return source;
}
