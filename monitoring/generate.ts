// `make generate` runs this from the root of the repository.
import { writeFileSync } from 'node:fs';
import { generatedDashboards } from './generated-files.ts';

for (const [path, content] of generatedDashboards()) writeFileSync(path, content);
