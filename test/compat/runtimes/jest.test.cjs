const { describe, expect, jest: tools, test } = require('@jest/globals')
const { connect } = require('./connect.cjs')
const expected = require('./expected.json')
const { runScenario } = require('./scenario.cjs')

describe.each([
  ['before', true],
  ['after', false],
])('fake timers that are installed %s the import', (_, isEarly) => {
  test('hold no load, then or once the real ones are back', async () => {
    tools.resetModules()
    if (isEarly) tools.useFakeTimers()
    const [assoc, graphql] = [require('prisma-assoc'), require('graphql')]
    tools.useFakeTimers()
    expect(process.nextTick).toHaveProperty('clock')
    expect(await runScenario(connect(), assoc, graphql)).toEqual(expected)
    tools.useRealTimers()
    expect(await runScenario(connect(), assoc, graphql)).toEqual(expected)
  }, 60_000)
})
