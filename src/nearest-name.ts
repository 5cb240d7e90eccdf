/** The sentence ` Did you mean "user"?`, or `''` if no name is close. */
export function didYouMean(given: string, names: Iterable<string>): string {
  let nearest: string | undefined
  let least = Math.max(2, Math.floor(given.length / 3)) + 1
  for (const name of names) {
    if (Math.abs(name.length - given.length) >= least) continue
    const distance = editDistance(given.toLowerCase(), name.toLowerCase())
    if (distance >= least) continue
    nearest = name
    least = distance
  }
  return nearest === undefined ? '' : ` Did you mean "${nearest}"?`
}

/** `a, b and c` */
export function listNames(names: Iterable<string>): string {
  const all = [...names]
  if (all.length > 20) return `${all.slice(0, 20).join(', ')} and ${all.length - 20} more`
  return all.length < 2 ? all.join('') : `${all.slice(0, -1).join(', ')} and ${all.at(-1)}`
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column)
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1]
    for (let j = 0; j < b.length; j++) {
      const inserting = row[j]! + 1
      const deleting = above[j + 1]! + 1
      const replacing = above[j]! + (a[i] === b[j] ? 0 : 1)
      row.push(Math.min(inserting, deleting, replacing))
    }
    above = row
  }
  return above[b.length]!
}
