// A database may treat values as equal that differ in JavaScript, such as 'a' and 'A'. Such values are look-alikes.
// The schema does not say when this happens, because it has no collations. A collation key is a cheap over-estimate
// of the database's equality: values with no collation key in common are taken to differ, and for values that share a
// collation key, the database is asked.
import { getOrCreate } from '../get-or-create.js'
import type { Column } from '../relations/datamodel.js'
import { findBaseLetter } from './base-letters.js'
import type { Scalar } from './column-values.js'
import type { Provider } from '../providers.js'

/** Gives one collation key for each family of collations, or a single key where all families agree. */
export type ToCollationKeys = (value: Scalar) => string[]

const DAY = 86_400_000
const PRINTABLE_ASCII = /^[ -~]*$/
/** Archaic letters and signs on which MariaDB's tables and ICU's differ. */
const NO_COLLATION_KEY = /\u108d|[\u037a\u06de\u09f4-\u09f7\u10a0-\u10c5\u1d00-\u1d4c]/
const MAX_WEIGHED_LENGTH = 10_000
const NOT_ASCII = /[^ -~]/gu

/** Returns `undefined` for a column in which only identical values are equal. */
export function chooseCollationKeys(column: Column, provider: Provider): ToCollationKeys | undefined {
  const { type, nativeType } = column
  if (type === 'String')
    return nativeType === 'Uuid' ? undefined : (value) => toCollationKeys(value as string)
  if (type === 'DateTime' && nativeType === 'Date')
    return (time) => [String(Math.floor((time as number) / DAY))]
  if (type === 'DateTime' && nativeType?.startsWith('Time') && !nativeType.startsWith('Timestamp')) {
    return (time) => [String((((time as number) % DAY) + DAY) % DAY)]
  }
  if (type === 'Float' && /^(Real|Float|Float4)$/.test(nativeType ?? ''))
    return (value) => [String(Math.fround(value as number))]
  // Prisma 6 rounds a float in a filter to 16 digits.
  if (type === 'Float') return (value) => [(value as number).toPrecision(16)]
  if (type === 'Decimal' && provider.storesDecimalsAsFloats) return (value) => [String(Number(value))]
  return undefined
}

export function toCollationKeys(text: string): string[] {
  if (PRINTABLE_ASCII.test(text)) return [coarsen(text.toLowerCase())]
  return [toUnicodeKey(text), toGeneralKey(text), toSwedishKey(text), toTailoredKey(text)].map(coarsen)
}

/**
 * Drops what some collation ignores: punctuation and spaces, zeros ahead of a number, and the differences that
 * a language may not make, as between "ue" and "ü", "aa" and "å", "v" and "w", or "i", "j" and "y".
 */
function coarsen(text: string): string {
  return text
    .replace(/[^\p{L}\p{N}]+/gu, '')
    .replace(/(?<!\d)0+(?=\d)/g, '')
    .replace(/[jy]/g, 'i')
    .replace(/[vw]/g, 'u')
    .replace(/a[ae]+|([ou])e+/g, (_, vowel: string | undefined) => vowel ?? 'a')
}

/** Whether no collation key can say what the text equals, or the text is so long that asking the database costs less. */
export function lacksCollationKey(text: string): boolean {
  return NO_COLLATION_KEY.test(text) || (text.length > MAX_WEIGHED_LENGTH && !PRINTABLE_ASCII.test(text))
}

const TAILORED: Record<string, string> = {
  þ: 'th',
  ð: 'd',
  đ: 'd',
  ű: 'y',
  ü: 'y',
  ŧ: 't',
  ŋ: 'n',
  ʒ: 'z',
  ǥ: 'g',
  ı: 'i',
}

/**
 * Japanese collations treat a mark as equal to the kana that it repeats or the vowel that it lengthens, so the marks
 * and the vowels are dropped.
 */
const KANA_MARKS = /[ゝゞヽヾーｰぁ-おァ-オｧ-ｫｱ-ｵゔヴ]/g

/** The collation key for languages that sort a letter as another letter, such as þ as "th". */
function toTailoredKey(text: string): string {
  const letters = text
    .toLowerCase()
    .replace(/[ǖǘǚǜ]/g, 'ü')
    .replace(/[þðđűüŧŋʒǥı]/g, (letter) => TAILORED[letter] ?? letter)
  return toUnicodeKey(letters.replace(KANA_MARKS, '')).replace(/([\u3040-\u30ff\uff66-\uff9d])\1+/g, '$1')
}

const caseless = (text: string): string => text.toLowerCase().toUpperCase().toLowerCase().replaceAll('ς', 'σ')

/** The Unicode Collation Algorithm at its first level: ICU, and MySQL's `unicode`, `uca1400` and `0900`. */
function toUnicodeKey(text: string): string {
  return mapLetters(text, unicodeWeights, (letter) => {
    if (PRINTABLE_ASCII.test(letter)) return letter.toLowerCase()
    const base = findBaseLetter(letter)
    const weight = PRINTABLE_ASCII.test(base)
      ? base
      : letter.normalize('NFKD').replace(NOT_ASCII, findBaseLetter)
    return weight.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase())
  })
}

/** MySQL's `general_ci`: one weight per character, and ß is s. */
function toGeneralKey(text: string): string {
  return mapLetters(text, generalWeights, (letter) => {
    const decomposed = letter.normalize('NFD')
    const hasAccent = /^.\p{M}+$/u.test(decomposed)
    return caseless(hasAccent ? decomposed.charAt(0) : letter).charAt(0)
  })
}

const unicodeWeights = new Map<string, string>()
const generalWeights = new Map<string, string>()

/** Replaces each letter with its weight, which is worked out once. All letters past the BMP weigh the same. */
function mapLetters(text: string, weights: Map<string, string>, weigh: (letter: string) => string): string {
  let key = ''
  for (const letter of text)
    key += letter.length > 1 ? '\ufffd' : getOrCreate(weights, letter, () => weigh(letter))
  return key
}

const SWEDISH: Record<string, string> = { ü: 'y', ð: 'd', å: '[', ä: '\\', æ: '\\', ö: ']' }

/** `latin1_swedish_ci`, the default of MariaDB before 11.6 and MySQL before 8. */
function toSwedishKey(text: string): string {
  return toGeneralKey(text.toLowerCase().replace(/[üðåäæö]/g, (letter) => SWEDISH[letter] ?? letter))
}
