// A bar chart as SVG. It has no background, and its colours can be read on a white page and on a dark one.

const TEXT = '#737d89';
const COLOURS = ['#1f9d6b', '#3b82e0', '#9099a4'];
const [WIDTH, LEFT, RIGHT, TOP, BAR, GAP] = [740, 160, 64, 64, 18, 18];

const text = (x, y, content, attributes = '') => `<text x="${x}" y="${y}"${attributes}>${content}</text>`;
const bar = (x, y, width, height, colour) =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${height}" rx="2" fill="${colour}"/>`;

/** Each group is `{ name, values }`, with one value for each of the three series. */
export function barChart(title, series, groups) {
  const scale = (WIDTH - LEFT - RIGHT) / Math.max(...groups.flatMap(({ values }) => values));
  const groupHeight = series.length * BAR + GAP;
  const height = TOP + groups.length * groupHeight - GAP + 4;
  const legend = series.flatMap((name, i) => [
    bar(LEFT + 190 * i, 34, 12, 12, COLOURS[i]),
    text(LEFT + 190 * i + 18, 45, name),
  ]);
  const bars = groups.flatMap(({ name, values }, group) => {
    const top = TOP + group * groupHeight;
    return [
      text(LEFT - 10, top + (series.length * BAR) / 2 + 4, name, ' text-anchor="end" font-weight="600"'),
      ...values.flatMap((value, i) => [
        bar(LEFT, top + i * BAR, value * scale, BAR - 3, COLOURS[i]),
        text(
          (LEFT + value * scale + 6).toFixed(1),
          top + i * BAR + 12,
          Number(value.toPrecision(3)).toLocaleString('en'),
        ),
      ]),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="${TEXT}">`,
    `<title>${title}</title>`,
    text(LEFT, 18, title, ' font-size="15" font-weight="600"'),
    ...legend,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
