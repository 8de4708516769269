// Plays cases of installing, editing and undoing in a guest, and writes down the files after each step.
const fs = require('node:fs');
const { spawnSync } = require('node:child_process');
const { dirname, join } = require('node:path');

const ROOT = '/etc/systemd';
const { paths, cases } = JSON.parse(fs.readFileSync('cases.json', 'utf8'));

function snapshot(path, all = {}) {
  const stats = fs.lstatSync(path);
  const content = stats.isSymbolicLink()
    ? `-> ${fs.readlinkSync(path)}`
    : stats.isFile() && fs.readFileSync(path, 'utf8');
  all[path] = { mode: stats.mode, owner: `${stats.uid}:${stats.gid}`, content };
  if (stats.isDirectory()) for (const name of fs.readdirSync(path)) snapshot(join(path, name), all);
  return all;
}

let count = 0;
function edit(path, kind) {
  const text = `# mine ${count++}\n`;
  const isFile = fs.lstatSync(path, { throwIfNoEntry: false })?.isFile();
  if (kind === 'append') return isFile && fs.appendFileSync(path, text);
  if (kind === 'chmod') return isFile && fs.chmodSync(path, 0o640);
  if (kind === 'chown') return isFile && fs.chownSync(path, 1000, 0);
  if (fs.lstatSync(path, { throwIfNoEntry: false })) fs.unlinkSync(path);
  if (kind === 'missing') return;
  fs.mkdirSync(dirname(path), { recursive: true });
  const target = { link: `${ROOT}/mine${count}`, mask: '/dev/null', dangling: '../nowhere' }[kind];
  if (target) fs.symlinkSync(target, path);
  if (kind === 'mask' || kind === 'dangling') return;
  fs.writeFileSync(target ?? path, text, { mode: 0o600 });
  fs.lchownSync(path, 1000, 1000);
}

const played = cases.map((steps) => {
  fs.rmSync(ROOT, { recursive: true, force: true });
  fs.mkdirSync(ROOT);
  return steps.map(({ script, index, kind }) => {
    if (!script) edit(paths[index], kind);
    const { status, stderr } = script ? spawnSync('sh', [script], { encoding: 'utf8' }) : {};
    return { status, stderr, files: snapshot(ROOT) };
  });
});
fs.writeFileSync('out/played.json', JSON.stringify(played));
