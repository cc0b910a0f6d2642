/** A module as Vite's module runner takes it. `assigned` is from `assignedNames`. */
export type FetchedModule =
  | { externalize: string; type: string }
  | { id: string; url: string; file: string | null; code: string; assigned: string[] | null }

/** The arguments that a module runner fetches by: the URL, its importer and Vite's environment. */
export type ModuleRequest = [url: string, importer: string | undefined, environment: string]

/** A root-relative URL does not depend on its importer. */
export const requestKey = ([url, importer, environment]: ModuleRequest): string =>
  [environment, url.startsWith('/') ? '' : importer, url].join('\0')
