export { importOrPass, isColdCall } from '../../api/cold-import.ts'
export {
  asyncBenchmark as testAsync,
  benchmark as test,
  group as describe,
  taggedBenchmark as testTagged,
} from '../../api/declare.ts'
export * from '../../index.ts'
