/** Arguments for Node that run a command, and fail unless it covers all that `filters` select. */
export const fullCoverage = (...filters: string[]): string[] => [
  "node_modules/c8/bin/c8.js",
  ...filters,
  "--exclude=dist/cjs",
  "--reporter=text",
  "--skip-full",
  "--temp-directory=.build/coverage",
  "--check-coverage",
  "--lines=100",
  "--branches=100",
  "--functions=100",
];
