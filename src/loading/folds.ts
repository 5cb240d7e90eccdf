// A database may hold values equal that JavaScript does not, and the schema does not say when: collations
// are not in it. A fold is a cheap over-estimate of that equality. Values with no fold in common are taken
// to differ; for those with one, the database is asked.
import type { Column } from '../relations/datamodel.js'
import type { Scalar } from './column-values.js'

/** One fold for each family of collations, or a single one where they all agree. */
export type Fold = (value: Scalar) => string[]

const DAY = 86_400_000
const PRINTABLE_ASCII = /^[ -~]*$/
const NOT_ASCII = /[^ -~]/gu
const WEIGHTLESS = /[\p{M}\p{Cc}\p{Cf}\u0640]/gu

/** Nothing for a column whose values are equal only when they are the same. */
export function foldOf(column: Column, provider: string): Fold | undefined {
  const { type, nativeType } = column
  if (type === 'String') return nativeType === 'Uuid' ? undefined : (value) => foldText(value as string)
  if (type === 'DateTime' && nativeType === 'Date')
    return (time) => [String(Math.floor((time as number) / DAY))]
  if (type === 'DateTime' && nativeType?.startsWith('Time') && !nativeType.startsWith('Timestamp')) {
    return (time) => [String((((time as number) % DAY) + DAY) % DAY)]
  }
  if (type === 'Float' && nativeType !== undefined) return (value) => [String(Math.fround(value as number))]
  if (type === 'Decimal' && provider === 'sqlite') return (value) => [String(Number(value))]
  return undefined
}

export function foldText(text: string): string[] {
  if (PRINTABLE_ASCII.test(text)) return [text.toLowerCase().trimEnd()]
  return [foldUnicode(text), foldGeneral(text), foldSwedish(text)].map((fold) => fold.trimEnd())
}

const caseless = (text: string): string => text.toLowerCase().toUpperCase().toLowerCase().replaceAll('ς', 'σ')

const BASE_LETTERS: Record<string, string> = {
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ð: 'd',
  đ: 'd',
  ħ: 'h',
  ł: 'l',
  ı: 'i',
  ґ: 'г',
}
const SMALL_KANA = 'ぁぃぅぇぉっゃゅょゎ'

/** The Unicode Collation Algorithm at its first level: ICU, and MySQL's `unicode`, `uca1400` and `0900`. */
function foldUnicode(text: string): string {
  return caseless(text.normalize('NFKD').replace(WEIGHTLESS, '')).replace(NOT_ASCII, (letter) => {
    const code = letter.codePointAt(0)!
    if (code > 0xffff) return '\ufffd'
    if (/\p{Nd}/u.test(letter)) return digitOf(code)
    const kana = code >= 0x30a1 && code <= 0x30f6 ? String.fromCharCode(code - 0x60) : letter
    return SMALL_KANA.includes(kana)
      ? String.fromCharCode(kana.charCodeAt(0) + 1)
      : (BASE_LETTERS[letter] ?? kana)
  })
}

/** Every script's digits stand in a run from 0 to 9. */
function digitOf(code: number): string {
  let zero = code
  while (/\p{Nd}/u.test(String.fromCharCode(zero - 1))) zero--
  return String((code - zero) % 10)
}

/** MySQL's `general_ci`: one weight per character, ß is s, and all characters past the BMP are equal. */
function foldGeneral(text: string): string {
  return text.replace(/[^]/gu, (letter) => {
    if (letter.length > 1) return '\ufffd'
    const decomposed = letter.normalize('NFD')
    return caseless(/^.\p{M}+$/u.test(decomposed) ? decomposed[0]! : letter)[0]!
  })
}

const SWEDISH: Record<string, string> = { ü: 'y', ð: 'd', å: '[', ä: '\\', æ: '\\', ö: ']' }

/** `latin1_swedish_ci`, the default of MariaDB before 11.6 and MySQL before 8. */
function foldSwedish(text: string): string {
  return foldGeneral(text.toLowerCase().replace(NOT_ASCII, (letter) => SWEDISH[letter] ?? letter))
}
