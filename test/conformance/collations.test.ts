import { expect, it } from 'vitest'
import { mysql } from '../../scripts/lib/mariadb.js'
import { foldText, isUnfoldable } from '../../src/keys/look-alikes.js'
import { emptyDatabase, target } from '../support/database.js'

const applies = target.name === 'mariadb'
const url = applies && (await emptyDatabase('mysql'))

it
  .runIf(applies)
  .each([
    ['utf8mb4', 'general_ci'],
    ['utf8mb4', 'unicode_ci'],
    ['utf8mb4', 'unicode_520_ci'],
    ['utf8mb4', 'uca1400_ai_ci'],
    ['latin1', 'swedish_ci'],
    ...'german2 swedish danish turkish lithuanian roman spanish2 estonian icelandic polish czech hungarian'
      .split(' ')
      .map((language) => ['utf8mb4', `${language}_ci`]),
  ])('folds together the characters that %s_%s holds equal', async (charset, collation) => {
  const rows = await mysql(
    url,
    `SELECT seq, HEX(WEIGHT_STRING(CONVERT(CHAR(seq USING utf32) USING ${charset}) COLLATE ${charset}_${collation})) AS weight
     FROM seq_1_to_${charset === 'latin1' ? 255 : 65533} WHERE seq NOT BETWEEN 0xd800 AND 0xdfff`,
  )
  const byWeight = new Map()
  for (const { seq, weight } of rows) {
    const letter = String.fromCodePoint(Number(seq))
    if (isUnfoldable(letter)) continue
    if (charset !== 'latin1' || !/[\x80-\x9f]/.test(letter))
      byWeight.set(weight, [...(byWeight.get(weight) ?? []), letter])
  }
  const missed = []
  for (const letters of byWeight.values()) {
    const folds = letters.map((letter) => foldText(`a${letter}b`))
    const odd = letters.filter((_, n) => !folds[0].some((fold) => folds[n].includes(fold)))
    if (odd.length > 0) missed.push(letters[0] + ':' + odd.join(''))
  }
  expect(byWeight.size).toBeGreaterThan(100)
  expect(missed).toEqual([])
})
