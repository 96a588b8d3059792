// `make generate` runs this from the root of the repository.
import { writeFileSync } from 'node:fs';
import { generatedFiles } from './generated-files.ts';

for (const [path, content] of generatedFiles()) writeFileSync(path, content);
