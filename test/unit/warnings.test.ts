import { once } from 'node:events'
import { runInNewContext } from 'node:vm'
import { autobatchClient, findNPlusOne } from 'prisma-assoc'
import { afterEach, expect, it, vi } from 'vitest'
import { warn } from '../../src/errors.js'

afterEach(() => {
  vi.unstubAllGlobals()
  vi.restoreAllMocks()
})

it('gives a warning its cause', async () => {
  const cause = new Error('Why.')
  warn('CODE', 'What.', cause)
  const [warning] = await once(process, 'warning')
  expect(warning).toMatchObject({ name: 'AssocWarning', code: 'CODE', message: 'What. Why.', cause })
})

it('warns from a sandbox that has an Error of its own', async () => {
  const cause = new Error('Why.')
  const double = { $transaction() {} }
  const warnings = []
  const listener = ({ name, code, message }) => warnings.push({ name, code, message })
  process.on('warning', listener)
  vi.stubGlobal('Error', runInNewContext('Error'))
  warn('CODE', 'What.', cause)
  const client = autobatchClient(double)
  vi.unstubAllGlobals()
  await new Promise(setImmediate)
  process.off('warning', listener)
  expect(client).toBe(double)
  expect(warnings).toMatchObject([
    { name: 'AssocWarning', code: 'CODE', message: 'What. Why.' },
    { name: 'AssocWarning', code: 'NOT_MERGED' },
  ])
})

it('does not warn of a job that watches the whole process and sends no query', async () => {
  const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  await findNPlusOne(() => {}, { wholeProcess: true })
  expect(emit).not.toHaveBeenCalled()
  await findNPlusOne(() => {})
  expect(emit.mock.calls).toMatchObject([[{ code: 'NOTHING_WATCHED' }]])
})
