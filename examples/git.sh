#!/bin/sh
# Whether a repository survives a power cut during `git commit`. By default git does not fsync
# loose objects or references, so the branch can come to name a commit that is an empty file.
# With `core.fsync=all`, from git 2.36, the files are whole. But git does not fsync the directory
# that names an object, so an object can still be missing. Arguments go to `bgfsck explore`.

export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1 GIT_DIR=.git GIT_WORK_TREE=.
unset GIT_INDEX_FILE GIT_OBJECT_DIRECTORY GIT_COMMON_DIR

prepare='
  git init -q -b main --template= && git config user.name example && git config user.email example@example.com &&
  git config core.logAllRefUpdates false &&
  echo one > file && git add file && git commit -qm one && echo two > file && git add file'

for options in '' '-c core.fsync=all'; do
  echo "== git ${options:+$options }commit"
  ${BGFSCK:-npx bgfsck} explore --prepare "$prepare" --run "git $options commit -qm two" \
    --check 'git fsck --no-dangling' "$@"
  [ $? -le 1 ] || exit 2
done
