import * as graphql from 'graphql'
import * as assoc from 'prisma-assoc'
import { expect, test, vi } from 'vitest'
import { connect } from './connect.cjs'
import expected from './expected.json'
import { runScenario } from './scenario.cjs'

test('works with no configuration', async () => {
  expect(await runScenario(connect(), assoc, graphql)).toEqual(expected)
})

test('works under fake timers', async () => {
  vi.useFakeTimers()
  expect(await runScenario(connect(), assoc, graphql).finally(() => vi.useRealTimers())).toEqual(expected)
})
