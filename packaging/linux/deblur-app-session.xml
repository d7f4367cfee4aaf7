<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-deblur-session">
    <comment>Deblur session</comment>
    <sub-class-of type="application/zip"/>
    <icon name="deblur-app"/>
    <glob pattern="*.deblur"/>
  </mime-type>
</mime-info>
