// Makes the API reference in build/api/ from the doc comments. It fails if a public name or type is not explained.

import { fileURLToPath } from 'node:url';
import { Application, Converter, ReflectionKind } from 'typedoc';
import { readEntries } from './build/files.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const OUTPUT = 'build/api';
const entries = readEntries().map(({ subpath, module }) => ({
  name: `hpkit${subpath.slice(1)}`,
  source: module.replace(/^\.\/dist(.*)js$/, 'src$1ts'),
}));

const app = await Application.bootstrapWithPlugins({
  entryPoints: entries.map(({ source }) => source),
  readme: 'none',
  includeVersion: true,
  excludeInternal: true,
  excludeProtected: true,
  excludeExternals: true,
  disableSources: true,
  // The build has checked the types.
  skipErrorChecking: true,
  validation: { notExported: true, notDocumented: true, invalidLink: true },
  requiredToBeDocumented: ['Module', 'Variable', 'Function', 'Class', 'Interface', 'TypeAlias', 'Method', 'Accessor'],
});

// A module is shown by the name that a program imports, and not by its file.
app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
  for (const module of project.getChildrenByKind(ReflectionKind.Module)) {
    module.name = entries.find(({ source }) => source.replace(/(\/index)?\.ts$/, '') === `src/${module.name}`).name;
  }
});

const project = await app.convert();
if (project) {
  app.validate(project);
  await app.generateDocs(project, OUTPUT);
}
if (app.logger.hasErrors() || app.logger.hasWarnings()) process.exitCode = 1;
else console.log(`Open ${OUTPUT}/index.html`);
