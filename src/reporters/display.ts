/** The display settings from a benchmark's file. They are sent with the result, but not saved in the results file. */
export interface Display {
  emitter?: 'mean' | { text: string }
  /** The styles that the file has changed. */
  colors?: Record<string, readonly string[]>
}
