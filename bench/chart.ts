const COLOURS = {
  assocSchema: '#1a7f64',
  'resolveAssoc alone': '#6cb8a3',
  DataLoader: '#4a6fb5',
  Pothos: '#9a62b3',
  'Pothos, relationJoins': '#c9a3d9',
  'Fluent API': '#d08a3c',
  Floor: '#8a8f98',
}
const [LEFT, SPAN, BAR, LONGEST] = [190, 440, 17, 6]

/** One group of bars per case, each as long as its time is to ours. */
export function chartOf(results) {
  const marks = []
  let y = 54
  for (const { title, peers } of results) {
    marks.push(`<text x="16" y="${y}" font-weight="bold">${title}</text>`)
    y += 8
    for (const [name, { ms }] of Object.entries(peers)) {
      const ratio = ms / peers.assocSchema.ms
      const width = Math.round((Math.min(ratio, LONGEST) / LONGEST) * SPAN)
      marks.push(
        `<text x="${LEFT - 8}" y="${y + 11}" text-anchor="end">${name}</text>`,
        `<rect x="${LEFT}" y="${y}" width="${width}" height="${BAR - 4}" fill="${COLOURS[name] ?? COLOURS[name.split(',')[0]]}"/>`,
        `<text x="${LEFT + width + 6}" y="${y + 11}">${ratio > LONGEST ? '» ' : ''}${ms.toFixed(1)} ms (${ratio.toFixed(2)}x)</text>`,
      )
      y += BAR
    }
    y += 24
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="800" height="${y - 10}" font-family="sans-serif" font-size="12" fill="#222">
<rect width="100%" height="100%" fill="#fff"/>
<text x="16" y="24" font-size="14">Median time of one execution on graphql-js. Shorter is better; bars marked » are cut off at ${LONGEST}x.</text>
${marks.join('\n')}
</svg>
`
}
