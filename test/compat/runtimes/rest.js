// For a project that has no graphql.
import * as assoc from 'prisma-assoc'
import { connect } from './connect.cjs'
import { runScenario } from './scenario.cjs'

console.log(JSON.stringify(await runScenario(connect(), assoc)))
