import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { findNPlusOne } from 'prisma-assoc'
import { afterAll, describe, expect, it } from 'vitest'
import { scratchFolder } from '../../scripts/lib/server-process.js'
import { dropKnownRepeats, recordRepeats } from '../../src/finder/baseline.js'
import { isIgnored } from '../../src/finder/ignore.js'

const folder = scratchFolder()
afterAll(folder.remove)
let files = 0
function fileWith(content) {
  const file = join(folder.path, `${files++}.txt`)
  if (content !== undefined) writeFileSync(file, content)
  return file
}
const repeat = (site, model, operation) => ({ site, model, operation, count: 3, stack: [site], advice: '' })

// Users have files like this one in their repositories, so it must never change.
const STORED = readFileSync(new URL('../support/baselines/version-1.txt', import.meta.url), 'utf8')
const KNOWN = [
  repeat('src/feed.ts:41', 'Comment', 'count'),
  repeat('src/feed.ts:7', 'Comment', 'count'),
  repeat('src/old reports/send digest.ts:3', 'User', 'findUnique'),
  repeat('src/c#/raw.ts:1', 'prisma', '$queryRaw'),
  repeat(`${resolve('../shared/owners.ts')}:9`, 'User', 'findFirstOrThrow'),
  repeat('the resolver of Post.comments', 'Comment', 'findMany'),
]
const NEW = [
  repeat('src/feed.ts:41', 'Comment', 'findMany'),
  repeat('src/feed.ts:41', 'Post', 'count'),
  repeat('lib/src/feed.ts:41', 'Comment', 'count'),
]

describe.each([
  ['as it was stored', STORED],
  ['with CRLF', STORED.replaceAll('\n', '\r\n')],
  ['with CR', STORED.replaceAll('\n', '\r')],
  ['with a byte order mark', `\uFEFF${STORED}`],
  ['with a byte order mark before an entry', `\uFEFF${STORED.replace(/.*\n/, '')}`],
  ['in UTF-16', Buffer.from(`\uFEFF${STORED}`, 'utf16le')],
  ['with backslashes', STORED.replaceAll('/', '\\')],
  ['with ./ before its paths', STORED.replace(/^src/gm, './src')],
  ['with tabs', STORED.replace(/ (?=[A-Z]\w+\.\w+( #.*)?$|prisma\.)/gm, '\t\t')],
  ['with blank lines and indents', STORED.replaceAll('\n', ' \n\t\n\n  ')],
  ['with models in lower case', STORED.replaceAll(' Comment.', ' comment.')],
  ['with no last line end', STORED.trimEnd()],
])('a baseline of version 1 %s', (_, content) => {
  it('leaves out its repeats and no others', () => {
    expect(dropKnownRepeats(fileWith(content), [...KNOWN, ...NEW])).toEqual(NEW)
  })

  it('gains only the lines that it lacks', () => {
    const file = fileWith(content)
    recordRepeats(file, KNOWN)
    expect(readFileSync(file)).toEqual(Buffer.from(content))
    recordRepeats(file, [...KNOWN, ...NEW])
    expect(readFileSync(file).subarray(0, Buffer.byteLength(content))).toEqual(Buffer.from(content))
    expect(dropKnownRepeats(file, [...KNOWN, ...NEW])).toEqual([])
  })
})

it.each([
  ['src/feed.ts', /Write a file, a space/],
  ['Comment.count', /Write a file, a space/],
  ['src/send digest.ts', /Write a file, a space/],
  ['src/feed.ts Comment', /Write a file, a space/],
  ['src/feed.ts Comment.cuont', /Write a file, a space/],
  ['src/feed.ts # Comment.count', /Write a file, a space/],
  ['<<<<<<< HEAD', /Write a file, a space/],
  ['src/feed.ts:41 Comment.count', /Remove the line number/],
  ['"src/a b.ts" Comment.count', /Remove the quotes/],
  ['src/caf\xe9.ts Comment.count', /UTF-8/],
  ['# prisma-assoc baseline, version 2', /reads version 1/],
])('gives the number of the line %j, and writes nothing', (line, fix) => {
  const content = Buffer.from(`# Known\r\n\r\n${line}\r\n`, 'latin1')
  const file = fileWith(content)
  for (const use of [dropKnownRepeats, recordRepeats]) {
    expect(() => use(file, NEW)).toThrow(`Cannot read line 3 of the baseline ${file}`)
    expect(() => use(file, NEW)).toThrow(fix)
  }
  expect(readFileSync(file)).toEqual(content)
})

it('writes version 1, with each line once, in the line ends that the file has', () => {
  const file = join(folder.path, 'new folder', 'known.txt')
  recordRepeats(file, [...KNOWN.slice(0, 3), repeat('#odd.ts:1', 'Tag', 'count')])
  expect(readFileSync(file, 'utf8')).toBe(
    '# prisma-assoc baseline, version 1\n./#odd.ts Tag.count\nsrc/feed.ts Comment.count\nsrc/old reports/send digest.ts User.findUnique\n',
  )
  const windows = fileWith('# Known\r\n# More')
  recordRepeats(windows, KNOWN.slice(0, 1))
  expect(readFileSync(windows, 'utf8')).toBe('# Known\r\n# More\r\nsrc/feed.ts Comment.count\r\n')
})

it('takes over the lock of a worker that was killed', () => {
  const file = fileWith('')
  writeFileSync(`${file}.lock`, '')
  recordRepeats(file, KNOWN)
  expect([dropKnownRepeats(file, KNOWN), existsSync(`${file}.lock`)]).toEqual([[], false])
})

it('refuses a missing baseline even with no repeat, and makes it when asked', async () => {
  const options = { wholeProcess: true, baseline: fileWith() }
  await expect(findNPlusOne(() => {}, options)).rejects.toThrow(/no baseline file.+updateBaseline/)
  await findNPlusOne(() => {}, { ...options, updateBaseline: true })
  expect(await findNPlusOne(() => {}, options)).toMatchObject({ repeats: [] })
})

it.each([
  [{ updateBaseline: true }, /needs a file/],
  [{ baseline: '' }, /path of a file/],
  [{ baseline: folder.path }, /Cannot read the baseline file.+EISDIR/],
  [{ ignore: 'test' }, /must be a list/],
  [{ ignore: ['test/**'] }, /no glob/],
  [{ ignore: ['<rootDir>/test'] }, /no glob or <rootDir>/],
  [{ ignore: [''] }, /must be a list/],
  [{ ignore: [undefined] }, /must be a list/],
])('refuses the options %j', async (options, message) => {
  const refused = findNPlusOne(() => {}, { wholeProcess: true, ...options })
  await expect(refused).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringMatching(message),
  })
})

describe('ignore', () => {
  const seeding = {
    ...repeat('test/factories/user.ts:4', 'User', 'count'),
    stack: ['test/factories/user.ts:4', 'src/app.ts:1'],
  }

  it.each([
    ['test', true],
    ['test/factories', true],
    ['./test/factories/', true],
    ['test\\factories', true],
    [resolve('test/factories'), true],
    ['test/factories/user.ts', true],
    ['test/factories/user.ts:4', true],
    ['test/factories/user.ts:5', false],
    ['test/fact', false],
    ['factories', false],
    ['src', false],
    [/factories/g, true],
    [/app\.ts/, false],
    [({ stack }) => stack.includes('src/app.ts:1'), true],
    [({ model }) => model === 'Post', false],
  ])('with %s gives %s, each time', (item, expected) => {
    expect([isIgnored(seeding, [item]), isIgnored(seeding, [item])]).toEqual([expected, expected])
  })

  it('refuses an async function, whose promise would ignore every repeat', () => {
    expect(() => isIgnored(seeding, [async () => false])).toThrow(/must be true or false/)
  })
})
