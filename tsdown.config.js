import { defineConfig } from 'tsdown'

// Each entry point is one file with no shared chunk. What must be one for the process is in src/shared-state.ts.
export default defineConfig(
  [{ index: 'src/index.ts' }, { v8: 'src/v8/index.ts' }].map((entry) => ({
    entry,
    format: ['esm', 'cjs'],
    dts: true,
  })),
)
