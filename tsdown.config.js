import { defineConfig } from 'tsdown'
import { arrowFunctions } from './scripts/lib/arrow-functions.js'

// A process may load several of these builds. What must be one for the process is in src/shared-state.ts.

// Node loads one file much faster than many, so each entry point is one file with no shared chunk.
const forNode = [{ index: 'src/index.ts' }, { v8: 'src/v8/index.ts' }].map((entry) => ({
  entry,
  format: ['esm', 'cjs'],
  dts: true,
}))

// A bundler drops an unused file whole, but keeps each top-level call in a file that is used.
const forBundlers = {
  entry: 'src/index.ts',
  outDir: 'dist/modules',
  format: 'esm',
  unbundle: true,
  dts: false,
  plugins: [arrowFunctions],
  inputOptions: { experimental: { attachDebugInfo: 'none' } },
}

export default defineConfig([...forNode, forBundlers])
