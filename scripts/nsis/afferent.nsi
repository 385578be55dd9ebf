; The installer. scripts/windows defines VERSION, FILES (the folder to install) and INSTALLER (the file to write).
Target amd64-unicode
ManifestDPIAware true
SetCompressor /SOLID lzma
!include MUI2.nsh

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Afferent"

Name "Afferent"
OutFile "${INSTALLER}"
InstallDir "$PROGRAMFILES64\Afferent"
RequestExecutionLevel admin

!define MUI_ICON "${FILES}/afferent.ico"
!define MUI_UNICON "${FILES}/afferent.ico"
!define MUI_WELCOMEPAGE_TEXT "Afferent is research software. It is not a certified medical device, and no clinical \
    effect is claimed for it.$\r$\n$\r$\nRead the manual's page on safety before connecting anybody."
!define MUI_UNCONFIRMPAGE_TEXT_TOP "The program will be removed. Patients, records and studies stay where they are."
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_LICENSE "${FILES}/LICENSE.txt"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A running program cannot be opened for writing, and a session must not lose its files.
!macro refuse_if_running
    ${If} ${FileExists} "$INSTDIR\afferent.exe"
        ClearErrors
        FileOpen $0 "$INSTDIR\afferent.exe" a
        ${If} ${Errors}
            MessageBox MB_ICONSTOP "Afferent is running. Close it, and try again." /SD IDOK
            SetErrorLevel 2
            Abort
        ${EndIf}
        FileClose $0
    ${EndIf}
!macroend

Section
    !insertmacro refuse_if_running
    SetShellVarContext all
    SetRegView 64
    SetOutPath "$INSTDIR"
    File /r "${FILES}/*"
    WriteUninstaller "$INSTDIR\uninstall.exe"

    CreateDirectory "$SMPROGRAMS\Afferent"
    CreateShortcut "$SMPROGRAMS\Afferent\Afferent.lnk" "$INSTDIR\afferent-console.exe" "" "$INSTDIR\afferent.ico"
    ; With no working folder of its own, the terminal is sent to the user's, where results can be written.
    CreateShortcut /NoWorkingDir "$SMPROGRAMS\Afferent\Afferent terminal.lnk" "$SYSDIR\cmd.exe" \
        '/k set "PATH=$INSTDIR;%PATH%" & cd /d "%USERPROFILE%" & afferent help' "$INSTDIR\afferent.ico"

    WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayName "Afferent"
    WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayVersion "${VERSION}"
    WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayIcon "$INSTDIR\afferent.ico"
    WriteRegStr HKLM "${UNINSTALL_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
    WriteRegStr HKLM "${UNINSTALL_KEY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
    WriteRegDWORD HKLM "${UNINSTALL_KEY}" NoModify 1
    WriteRegDWORD HKLM "${UNINSTALL_KEY}" NoRepair 1
SectionEnd

; Only what was installed is deleted, since somebody may have put a data folder beside it.
Section Uninstall
    !insertmacro refuse_if_running
    SetShellVarContext all
    SetRegView 64
    !include "${FILES}.nsh"
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    Delete "$SMPROGRAMS\Afferent\Afferent.lnk"
    Delete "$SMPROGRAMS\Afferent\Afferent terminal.lnk"
    RMDir "$SMPROGRAMS\Afferent"
    DeleteRegKey HKLM "${UNINSTALL_KEY}"
SectionEnd
