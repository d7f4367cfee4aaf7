#!/bin/sh
# Add this bundle, where it lies, to the current user's menu and file associations, and compile its kernels.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}

mkdir -p "$data"
cp -R "$here/share/." "$data"
{
    grep -v '^Exec=' "$here/share/applications/deblur-app.desktop"
    printf 'Exec="%s/deblur-app" %%f\n' "$here"
} > "$data/applications/deblur-app.desktop"
if command -v update-mime-database > /dev/null; then update-mime-database "$data/mime"; fi
if command -v update-desktop-database > /dev/null; then update-desktop-database "$data/applications"; fi
"$here/deblur-app" compile
echo "Deblur is in the applications menu. Run this again if you move $here."
