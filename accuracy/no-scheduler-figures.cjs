// Preloaded to hide Linux's figures of time spent waiting for a core, which macOS and Windows do not have.
const fs = require('node:fs')

const { openSync } = fs
fs.openSync = (path, ...rest) => openSync(String(path).endsWith('/schedstat') ? `${path}.absent` : path, ...rest)
