import { getOrCreate } from '../get-or-create.js'

// Intl can compare strings under the Unicode Collation Algorithm, but gives no sort key to use in a Map. So in each
// class of equal characters, the first character seen stands for the class.
let classes: { compare: (a: string, b: string) => number; sorted: string[] } | undefined
const known = new Map<string, string>()

/** The same text for all characters that differ only in case, accent, width or script variant. */
export function findBaseLetter(character: string): string {
  return getOrCreate(known, character, () => findClass(character))
}

function findClass(character: string): string {
  classes ??= asciiClasses()
  const { compare, sorted } = classes
  let low = 0
  let high = sorted.length
  while (low < high) {
    const middle = (low + high) >> 1
    const other = sorted[middle]!
    const order = compare(character, other)
    if (order === 0) return other
    if (order < 0) high = middle
    else low = middle + 1
  }
  sorted.splice(low, 0, character)
  return character
}

/** The classes to start with: ASCII characters, and pairs of letters or digits, since æ, for example, equals "ae". */
function asciiClasses(): NonNullable<typeof classes> {
  const collator = new Intl.Collator('en', { sensitivity: 'base' })
  const compare = (a: string, b: string): number => collator.compare(a, b)
  const singles = new Set(Array.from({ length: 95 }, (_, n) => String.fromCharCode(32 + n).toLowerCase()))
  const pairable = [...singles].filter((character) => /[a-z\d]/.test(character))
  const pairs = pairable.flatMap((first) => pairable.map((second) => first + second))
  return { compare, sorted: ['', ...singles, ...pairs].sort(compare) }
}
