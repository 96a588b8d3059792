// Draws how many times faster than stock each piece of work was, on a logarithmic scale.
import type { Figure } from './figures.ts';

const [LEFT, DECADE, TOP, ROW] = [320, 150, 48, 28];
const DECADES = 3;
const WIDTH = LEFT + DECADES * DECADE + 40;

interface Bar {
  work: string;
  times: number;
  target: number;
}

function barOf({ work, ours, baseline, atLeast, atMost }: Figure): Bar {
  const ratio = ours / baseline.value;
  // A time is better for being less.
  return atLeast
    ? { work, times: ratio, target: atLeast }
    : { work, times: 1 / ratio, target: 1 / atMost };
}

const xOf = (times: number) => Math.round(LEFT + DECADE * Math.log10(Math.max(times, 1)));

function drawBar({ work, times, target }: Bar, index: number) {
  const y = TOP + index * ROW;
  const label = times.toLocaleString('en', { maximumSignificantDigits: 2 });
  return [
    `<text x="${LEFT - 10}" y="${y + 14}" text-anchor="end">${work}</text>`,
    `<rect x="${LEFT}" y="${y}" width="${xOf(times) - LEFT}" height="18" fill="#4c8fd6"/>`,
    `<path d="M${xOf(target)} ${y - 3}v24" stroke="#1f2328" stroke-width="2"/>`,
    `<text x="${xOf(Math.max(times, target)) + 8}" y="${y + 14}">${label}×</text>`,
  ];
}

function drawDecade(power: number, bottom: number) {
  const x = xOf(10 ** power);
  return [
    `<path d="M${x} ${TOP - 8}V${bottom}" stroke="#d8dee4"/>`,
    `<text x="${x}" y="${bottom + 16}" text-anchor="middle">${(10 ** power).toLocaleString('en')}×</text>`,
  ];
}

export function drawChart(figures: Figure[]) {
  const bars = figures
    .filter(
      ({ work, baseline }) => baseline?.name.startsWith('stock') && !work.includes('limiters'),
    )
    .map(barOf)
    .sort((a, b) => a.times - b.times);
  const bottom = TOP + bars.length * ROW;
  const size = `width="${WIDTH}" height="${bottom + 30}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#1f2328">`,
    `<rect ${size} fill="#fff"/>`,
    `<text x="${LEFT}" y="24" font-weight="bold">Times faster than stock; a black mark is the target</text>`,
    ...Array.from({ length: DECADES + 1 }, (_, power) => drawDecade(power, bottom)).flat(),
    ...bars.flatMap(drawBar),
    '</svg>\n',
  ].join('\n');
}
