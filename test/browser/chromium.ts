import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

/** The Chromium on the PATH; failing that, Playwright's own. It has no reason to reach the network. */
export const LAUNCH = {
  executablePath: process.env.PATH.split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find(existsSync),
  args: [
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--no-first-run',
    '--no-pings',
  ],
}
