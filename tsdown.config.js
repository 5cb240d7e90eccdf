import { defineConfig } from 'tsdown'
import { arrowFunctions } from './scripts/lib/arrow-functions.js'
import { asciiOnly } from './scripts/lib/ascii-only.js'

// A process may load several of these builds. What must be one for the process is in src/shared-state.ts.

const ENTRIES = [{ index: 'src/index.ts' }, { v8: 'src/v8/index.ts' }]
const inputOptions = { experimental: { attachDebugInfo: 'none' } }

// Node loads one file much faster than many, and a short file faster than a long one. So each entry point is one file,
// with no shared chunk, no comments and short local names. Function names and line breaks stay, for stack traces.
const forNode = ENTRIES.map((entry) => ({
  entry,
  format: ['esm', 'cjs'],
  dts: false,
  inputOptions,
  minify: { compress: true, mangle: { keepNames: true }, codegen: { removeWhitespace: false } },
  outputOptions: { comments: false },
  plugins: [asciiOnly],
}))

// The declarations keep their comments, which are the hover text. Both kinds are built as ESM, since tsdown's CommonJS
// build would also write its own `index.cjs` over the short one.
const forEditors = ENTRIES.flatMap((entry) =>
  ['.d.mts', '.d.cts'].map((extension) => ({
    entry,
    format: 'esm',
    dts: { emitDtsOnly: true },
    outExtensions: () => ({ dts: extension }),
  })),
)

// A bundler drops an unused file whole, but keeps each top-level call in a file that is used.
const forBundlers = {
  entry: 'src/index.ts',
  outDir: 'dist/modules',
  format: 'esm',
  unbundle: true,
  dts: false,
  inputOptions,
  plugins: [arrowFunctions],
}

export default defineConfig([...forNode, ...forEditors, forBundlers])
