<?xml version="1.0" encoding="UTF-8"?>
<component type="desktop-application">
  <id>app.deblur.Deblur</id>
  <name>Deblur</name>
  <summary>Sharpen shaken and out-of-focus photographs</summary>
  <metadata_license>CC0-1.0</metadata_license>
  <project_license>MIT</project_license>
  <developer id="app.deblur">
    <name>The deblur-app contributors</name>
  </developer>
  <description>
    <p>
      Deblur finds the blur and the noise in a photograph and undoes them. Researchers can simulate blur,
      watch Jin and Lu's iterative method converge, and compare penalties side by side.
    </p>
  </description>
  <launchable type="desktop-id">deblur-app.desktop</launchable>
  <provides>
    <binary>deblur-app</binary>
    <mediatype>application/x-deblur-session</mediatype>
  </provides>
  <content_rating type="oars-1.1"/>
</component>
