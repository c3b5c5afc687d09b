import { type JsonText, piecesOf } from './long-json.js';

const { imul } = Math;

function avalanche(lane: number): number {
  lane = imul(lane ^ (lane >>> 16), 0x85ebca6b);
  lane = imul(lane ^ (lane >>> 13), 0xc2b2ae35);
  return (lane ^ (lane >>> 16)) >>> 0;
}

function absorb(lanes: number[], text: string): void {
  let a = lanes[0]! | 0;
  let b = lanes[1]! | 0;
  let c = lanes[2]! | 0;
  let d = lanes[3]! | 0;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    a = imul(a ^ unit, 0x9e3779b1);
    b = imul(b ^ unit, 0x85ebca77);
    c = imul(c ^ unit, 0xc2b2ae3d);
    d = imul(d ^ unit, 0x27d4eb2f);
    a = (((a << 13) | (a >>> 19)) + b) | 0;
    b = (((b << 17) | (b >>> 15)) + c) | 0;
    c = (((c << 11) | (c >>> 21)) + d) | 0;
    d = (((d << 19) | (d >>> 13)) + a) | 0;
  }
  lanes.splice(0, 4, a, b, c, d);
}

/** A 128-bit hash for the sandbox, which has no crypto. It tells a run's calls apart; it is no defence against forgery. */
export function digestLanes(text: JsonText): [number, number, number, number] {
  const lanes = [0x243f6a88 ^ text.length, 0x13198a2e, 0x299f31d0, 0x452821e6];
  for (const piece of piecesOf(text)) absorb(lanes, piece);
  const [a, b, c, d] = lanes as [number, number, number, number];
  return [avalanche(a), avalanche(b), avalanche(c), avalanche(d)];
}

export function digest(text: JsonText): string {
  return digestLanes(text)
    .map((lane) => lane.toString(36).padStart(7, '0'))
    .join('');
}
