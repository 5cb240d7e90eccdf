import { expect, it } from 'vitest'
import { mysql } from '../../scripts/lib/mariadb.js'
import { toCollationKeys, lacksCollationKey } from '../../src/keys/look-alikes.js'
import { emptyDatabase, target } from '../support/database.js'
import { range } from '../support/seed.js'

const applies = /^(mariadb|mysql)$/.test(target.name)
const isMysql = target.name === 'mysql'
const url = applies && (await emptyDatabase('mysql'))
const BYTES = `(${range(256, 0)
  .map((n) => `SELECT ${n} AS n`)
  .join(' UNION ALL ')})`

it
  .runIf(applies)
  .each([
    ['utf8mb4', 'general_ci'],
    ['utf8mb4', 'unicode_ci'],
    ['utf8mb4', 'unicode_520_ci'],
    ...(isMysql
      ? ['0900_ai_ci', 'sv_0900_ai_ci', 'de_pb_0900_ai_ci', 'ja_0900_as_cs']
      : ['uca1400_ai_ci']
    ).map((name) => ['utf8mb4', name]),
    ['latin1', 'swedish_ci'],
    ...'german2 swedish danish turkish lithuanian roman spanish2 estonian icelandic polish czech hungarian'
      .split(' ')
      .map((language) => ['utf8mb4', `${language}_ci`]),
  ])('folds together the characters that %s_%s holds equal', async (charset, collation) => {
  const rows = await mysql(
    url,
    `SELECT seq, HEX(WEIGHT_STRING(CONVERT(CHAR(seq USING utf32) USING ${charset}) COLLATE ${charset}_${collation})) AS weight
     FROM (SELECT a.n * 256 + b.n AS seq FROM ${BYTES} AS a, ${BYTES} AS b) AS numbers
     WHERE seq BETWEEN 1 AND ${charset === 'latin1' ? 255 : 65533} AND seq NOT BETWEEN 0xd800 AND 0xdfff`,
  )
  const byWeight = new Map()
  for (const { seq, weight } of rows) {
    const letter = String.fromCodePoint(Number(seq))
    if (lacksCollationKey(letter)) continue
    if (charset !== 'latin1' || !/[\x80-\x9f]/.test(letter))
      byWeight.set(weight, [...(byWeight.get(weight) ?? []), letter])
  }
  const missed = []
  for (const letters of byWeight.values()) {
    const folds = letters.map((letter) => toCollationKeys(`a${letter}b`))
    const odd = letters.filter((_, n) => !folds[0].some((fold) => folds[n].includes(fold)))
    if (odd.length > 0) missed.push(letters[0] + ':' + odd.join(''))
  }
  expect(byWeight.size).toBeGreaterThan(100)
  expect(missed).toEqual([])
})

it.runIf(isMysql)('folds together the words that Japanese and Swedish hold equal', async () => {
  for (const [collation, ...words] of [
    ['ja_0900_as_cs', 'すゝき', 'スヽキ', 'すすき'],
    ['ja_0900_as_cs', 'カード', 'かーど'],
    ['sv_0900_ai_ci', 'Müller', 'myller'],
  ]) {
    const equals = words.map(
      (word) => `_utf8mb4'${word}' = _utf8mb4'${words[0]}' COLLATE utf8mb4_${collation}`,
    )
    const [row] = await mysql(url, `SELECT ${equals.map((test, n) => `${test} AS e${n}`)}`)
    const equal = words.filter((_, n) => row[`e${n}`])
    expect(equal.length).toBeGreaterThan(1)
    expect(
      equal.filter((word) => !toCollationKeys(word).some((fold) => toCollationKeys(words[0]).includes(fold))),
    ).toEqual([])
  }
})
