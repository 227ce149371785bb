#!/bin/sh
# What each of SQLite's `synchronous` settings is worth in a power cut, with a rollback journal.
# OFF can corrupt the database, FULL can lose a transaction that was committed, and EXTRA is safe.
# Arguments go to `bgfsck explore`: try `--model posix`, or `--save states`.

prepare='sqlite3 bank.db "
  create table accounts (name primary key, balance);
  insert into accounts values (1, 100)"'

# The database must be sound, and must have the new account once the program has said so.
check='
  soundness=$(sqlite3 bank.db "pragma integrity_check" 2>&1)
  [ "$soundness" = ok ] || { echo "corrupt: $soundness"; exit 1; }
  if grep -q committed "$BGFSCK_OUTPUT"; then
    [ "$(sqlite3 bank.db "select count(*) from accounts")" = 2 ] ||
      { echo "a committed transaction is lost"; exit 1; }
  fi'

for setting in OFF FULL EXTRA; do
  echo "== synchronous = $setting"
  run="sqlite3 bank.db 'pragma synchronous = $setting; insert into accounts values (2, 50)' &&
    echo committed"
  ${BGFSCK:-npx bgfsck} explore --prepare "$prepare" --run "$run" --check "$check" "$@"
  [ $? -le 1 ] || exit 2
done
