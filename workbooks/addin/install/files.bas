' Added by linewise. On Windows, VBA's own file calls turn letters outside the code page into question marks.

Private Function LinewiseFiles() As Object
    Set LinewiseFiles = CreateObject("Scripting.FileSystemObject")
End Function

Private Function LinewiseText(ByVal path As String) As String
    #If Mac Then
        LinewiseText = ReadFile(path)
    #Else
        Dim stream As Object
        Set stream = LinewiseFiles().OpenTextFile(path)
        If Not stream.AtEndOfStream Then LinewiseText = stream.ReadAll()
        stream.Close
    #End If
End Function

' The file's lines read "KEY","value".
Private Function LinewiseSetting(key As String, found As String) As Boolean
    #If Mac Then
        LinewiseSetting = GetConfigFromFile(GetConfigFilePath(), key, found)
    #Else
        Dim row As Variant, parts As Variant
        For Each row In Split(Replace(LinewiseText(GetConfigFilePath()), vbCr, ""), vbLf)
            parts = Split(row, Chr(34))
            If UBound(parts) >= 4 Then
                If LCase(parts(1)) = LCase(key) Then
                    found = parts(3)
                    LinewiseSetting = True
                    Exit Function
                End If
            End If
        Next row
    #End If
End Function

' With any variable left in it for the shell, as xlwings' DLL takes its command in the code page.
Private Function LinewiseRecorded() As String
    Dim found As String
    If LinewiseSetting("INTERPRETER_WIN", found) Then LinewiseRecorded = found
End Function
